/* fmi_host STEP STEPS (LIBRARY RESOURCE_URI GUID REFERENCE)...
 * Runs each FMI 2 FMU in turn, unloading the one before, and prints one real's last value. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#define FMI(name) ((fmi2##name##TYPE *)dlsym(library, "fmi2" #name))

static void print(void *environment, fmi2String name, fmi2Status status, fmi2String category,
                  fmi2String message, ...) {
    fprintf(stderr, "[%d] %s\n", status, message);
}

int main(int count, char **arguments) {
    const fmi2CallbackFunctions callbacks = {print, calloc, free};
    const double step = atof(arguments[1]);
    for (char **fmu = arguments + 3; *fmu; fmu += 4) {
        void *library = dlopen(fmu[0], RTLD_NOW | RTLD_LOCAL);
        if (!library) return 2;
        void *instance = FMI(Instantiate)("c", fmi2CoSimulation, fmu[2], fmu[1], &callbacks, 0, 0);
        if (!instance) return 3;
        int failed = FMI(SetupExperiment)(instance, 0, 0, 0, 0, 0) ||
                     FMI(EnterInitializationMode)(instance) ||
                     FMI(ExitInitializationMode)(instance);
        for (int k = 0; k < atoi(arguments[2]); k++)
            failed = failed || FMI(DoStep)(instance, k * step, step, 1);
        double value;
        if (failed || FMI(GetReal)(instance, &(unsigned){atoi(fmu[3])}, 1, &value)) return 4;
        printf("%.17g\n", value);
        FMI(Terminate)(instance);
        FMI(FreeInstance)(instance);
        dlclose(library);
    }
    return 0;
}
