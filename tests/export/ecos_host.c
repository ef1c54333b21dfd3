/* ecos_host LIBRARY PACKAGE STEP STEPS FLAG...
 * Runs an SSP package in Ecos's C library, and prints when each Boolean is first true. */
#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define ECOS(result, name, parameters) ((result(*) parameters)dlsym(ecos, "ecos_simulation_" #name))

int main(int count, char **arguments) {
    void *ecos = dlopen(arguments[1], RTLD_NOW);
    if (!ecos) return 2;
    void *run = ECOS(void *, create_from_ssp, (char *, double))(arguments[2], atof(arguments[3]));
    if (!run || !ECOS(bool, init, (void *, double, char *))(run, 0, "initialValues")) return 3;
    for (int k = 0; k < atoi(arguments[4]); k++) {
        const double time = ECOS(double, step, (void *, size_t))(run, 1);
        for (int n = 5; n < count; n++) {
            bool flag = false;
            if (!arguments[n]) continue;
            ECOS(bool, get_bool, (void *, char *, bool *))(run, arguments[n], &flag);
            if (!flag) continue;
            printf("first %s %.6f\n", arguments[n], time);
            arguments[n] = NULL;
        }
    }
    ECOS(bool, terminate, (void *))(run);
    ECOS(void, destroy, (void *))(run);
    return 0;
}
