/* The least that any master must do for the ring: set, step, get, and perhaps a raw fwrite. */

#include <dlfcn.h>
#include <stdio.h>

#include "fmi2FunctionTypes.h"

#define LOAD(name) name##TYPE *name = (name##TYPE *)dlsym(library, #name)

double run_ring(const char *library_path, int size, long steps, double step, const char *output) {
    const fmi2ValueReference u = 0, y = 1, start = 3;
    void *library = dlopen(library_path, RTLD_NOW);
    LOAD(fmi2Instantiate);
    LOAD(fmi2FreeInstance);
    LOAD(fmi2SetReal);
    LOAD(fmi2GetReal);
    LOAD(fmi2DoStep);
    FILE *file = output ? fopen(output, "wb") : NULL;
    fmi2Component lags[size];
    double row[size + 1], *outputs = row + 1;

    for (int i = 0; i < size; i++) {
        lags[i] = fmi2Instantiate("lag", fmi2CoSimulation, "{lag}", "", NULL, 0, 0);
        outputs[i] = i + 1;
        fmi2SetReal(lags[i], &start, 1, &outputs[i]);
    }
    for (long n = 0; n < steps; n++) {
        for (int i = 0; i < size; i++) fmi2SetReal(lags[i], &u, 1, &outputs[i ? i - 1 : size - 1]);
        for (int i = 0; i < size; i++) fmi2DoStep(lags[i], n * step, step, 1);
        for (int i = 0; i < size; i++) fmi2GetReal(lags[i], &y, 1, &outputs[i]);
        row[0] = (n + 1) * step;
        if (file) fwrite(row, sizeof row, 1, file);
    }
    for (int i = 0; i < size; i++) fmi2FreeInstance(lags[i]);
    if (file) fclose(file);
    return outputs[0];
}
