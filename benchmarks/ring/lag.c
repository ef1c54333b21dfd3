/* A first-order lag as an FMI 2 co-simulation FMU, as cheap as an FMU can be.
 * `work` adds that many dependent multiplications to each step, to make it a heavy one. */

#include <stdlib.h>

#include "fmi2Functions.h"

enum { U, Y, TAU, START, WORK, COUNT };

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    double *values = calloc(COUNT, sizeof(double));
    if (values) values[TAU] = 1.0;
    return values;
}

void fmi2FreeInstance(fmi2Component instance) { free(instance); }

fmi2Status fmi2SetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       const fmi2Real given[]) {
    double *values = instance;
    for (size_t i = 0; i < count; i++) {
        values[references[i]] = given[i];
        if (references[i] == START) values[Y] = given[i];
    }
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       fmi2Real wanted[]) {
    const double *values = instance;
    for (size_t i = 0; i < count; i++) wanted[i] = values[references[i]];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real t, fmi2Real dt, fmi2Boolean final) {
    double *values = instance;
    values[Y] += dt * (values[U] - values[Y]) / values[TAU];
    if (values[WORK] > 0) {
        volatile double waste = 1.0;
        for (long i = 0; i < (long)values[WORK]; i++) waste *= 1.000000001;
    }
    return fmi2OK;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* The rest of the standard's functions: a lag has nothing to do in them, or does not offer them. */
#define RETURNS(status, name, ...) \
    fmi2Status name(fmi2Component c, ##__VA_ARGS__) { return status; }
#define REFERENCES const fmi2ValueReference r[], size_t n

RETURNS(fmi2OK, fmi2SetDebugLogging, fmi2Boolean on, size_t n, const fmi2String categories[])
RETURNS(fmi2OK, fmi2SetupExperiment, fmi2Boolean a, fmi2Real b, fmi2Real d, fmi2Boolean e, fmi2Real f)
RETURNS(fmi2OK, fmi2EnterInitializationMode)
RETURNS(fmi2OK, fmi2ExitInitializationMode)
RETURNS(fmi2OK, fmi2Terminate)
RETURNS(fmi2OK, fmi2GetInteger, REFERENCES, fmi2Integer v[])
RETURNS(fmi2OK, fmi2GetBoolean, REFERENCES, fmi2Boolean v[])
RETURNS(fmi2OK, fmi2GetString, REFERENCES, fmi2String v[])
RETURNS(fmi2OK, fmi2SetInteger, REFERENCES, const fmi2Integer v[])
RETURNS(fmi2OK, fmi2SetBoolean, REFERENCES, const fmi2Boolean v[])
RETURNS(fmi2OK, fmi2SetString, REFERENCES, const fmi2String v[])
RETURNS(fmi2Error, fmi2Reset)
RETURNS(fmi2Error, fmi2CancelStep)
RETURNS(fmi2Error, fmi2GetFMUstate, fmi2FMUstate *s)
RETURNS(fmi2Error, fmi2SetFMUstate, fmi2FMUstate s)
RETURNS(fmi2Error, fmi2FreeFMUstate, fmi2FMUstate *s)
RETURNS(fmi2Error, fmi2SerializedFMUstateSize, fmi2FMUstate s, size_t *n)
RETURNS(fmi2Error, fmi2SerializeFMUstate, fmi2FMUstate s, fmi2Byte b[], size_t n)
RETURNS(fmi2Error, fmi2DeSerializeFMUstate, const fmi2Byte b[], size_t n, fmi2FMUstate *s)
RETURNS(fmi2Error, fmi2GetDirectionalDerivative, REFERENCES, const fmi2ValueReference k[], size_t m,
        const fmi2Real seed[], fmi2Real v[])
RETURNS(fmi2Error, fmi2SetRealInputDerivatives, REFERENCES, const fmi2Integer o[], const fmi2Real v[])
RETURNS(fmi2Error, fmi2GetRealOutputDerivatives, REFERENCES, const fmi2Integer o[], fmi2Real v[])
RETURNS(fmi2Discard, fmi2GetStatus, const fmi2StatusKind k, fmi2Status *v)
RETURNS(fmi2Discard, fmi2GetRealStatus, const fmi2StatusKind k, fmi2Real *v)
RETURNS(fmi2Discard, fmi2GetIntegerStatus, const fmi2StatusKind k, fmi2Integer *v)
RETURNS(fmi2Discard, fmi2GetBooleanStatus, const fmi2StatusKind k, fmi2Boolean *v)
RETURNS(fmi2Discard, fmi2GetStringStatus, const fmi2StatusKind k, fmi2String *v)
