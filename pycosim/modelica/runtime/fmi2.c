/* The FMI 2.0 functions. */
#include "fmi2Functions.h"
#include "runtime.h"

/* The standard fixes the parameters, needed or not. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#define REQUIRE(modes)                                                                             \
    if (!is_allowed(instance, modes, __func__)) return fmi2Error

/* The message is a format for the importer, in which # also has a meaning. */
static void log_message(const Instance *self, Status status, const char *category,
                        const char *text) {
    char escaped[2048], *end = escaped;
    for (; *text && end < escaped + sizeof escaped - 2; text++) {
        if (*text == '%' || *text == '#') *end++ = *text;
        *end++ = *text;
    }
    *end = '\0';
    ((fmi2CallbackLogger)self->logger)(self->environment, self->name, (fmi2Status)status, category,
                                       escaped);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

/* Only warnings and errors are logged, and those always are. */
fmi2Status fmi2SetDebugLogging(fmi2Component instance, fmi2Boolean is_on, size_t count,
                               const fmi2String categories[]) {
    return instance ? fmi2OK : fmi2Error;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean is_visible,
                              fmi2Boolean is_logging) {
    const Instance importer = {
        .is_co_simulation = type == fmi2CoSimulation,
        .name = (char *)(name ? name : ""),
        .environment = callbacks ? callbacks->componentEnvironment : NULL,
        .logger = callbacks ? (void (*)(void))callbacks->logger : NULL,
        .log = log_message,
    };
    return instance_create(&importer, guid);
}

void fmi2FreeInstance(fmi2Component instance) { instance_free(instance); }

fmi2Status fmi2SetupExperiment(fmi2Component instance, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start_time, fmi2Boolean has_stop_time,
                               fmi2Real stop_time) {
    REQUIRE(MODE_INSTANTIATED);
    return (fmi2Status)set_experiment(instance, has_tolerance, tolerance, start_time);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component instance) {
    return (fmi2Status)change_mode(instance, MODE_INSTANTIATED, MODE_INITIALIZATION, __func__);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component instance) {
    return (fmi2Status)exit_initialization(instance, __func__);
}

fmi2Status fmi2Terminate(fmi2Component instance) {
    return (fmi2Status)change_mode(instance, MODES_RUNNING | MODE_FAILED, MODE_TERMINATED,
                                   __func__);
}

fmi2Status fmi2Reset(fmi2Component instance) { return (fmi2Status)reset(instance); }

#define ACCESSORS(Name, types)                                                                     \
    fmi2Status fmi2Get##Name(fmi2Component instance, const fmi2ValueReference references[],        \
                             size_t count, fmi2##Name values[]) {                                  \
        const size_t value_count = count;                                                          \
        GET_VALUES(fmi2##Name, types);                                                             \
    }                                                                                              \
    fmi2Status fmi2Set##Name(fmi2Component instance, const fmi2ValueReference references[],        \
                             size_t count, const fmi2##Name values[]) {                            \
        const size_t value_count = count;                                                          \
        SET_VALUES(types);                                                                         \
    }

ACCESSORS(Real, REAL)
ACCESSORS(Integer, INTEGER | ENUMERATION)
ACCESSORS(Boolean, BOOLEAN)

fmi2Status fmi2GetString(fmi2Component instance, const fmi2ValueReference references[],
                         size_t count, fmi2String values[]) {
    return count_matches(instance, references, count, 0, 0) ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetString(fmi2Component instance, const fmi2ValueReference references[],
                         size_t count, const fmi2String values[]) {
    return fmi2GetString(instance, references, count, NULL);
}

fmi2Status fmi2GetFMUstate(fmi2Component instance, fmi2FMUstate *saved) {
    return (fmi2Status)save_state(instance, saved);
}

fmi2Status fmi2SetFMUstate(fmi2Component instance, fmi2FMUstate saved) {
    return (fmi2Status)restore_state(instance, saved);
}

fmi2Status fmi2FreeFMUstate(fmi2Component instance, fmi2FMUstate *saved) {
    return (fmi2Status)free_state(saved);
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component instance, fmi2FMUstate saved, size_t *size) {
    *size = serialized_size();
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component instance, fmi2FMUstate saved, fmi2Byte bytes[],
                                 size_t size) {
    return (fmi2Status)serialize_state(instance, saved, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component instance, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
    return (fmi2Status)deserialize_state(instance, bytes, size, saved);
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component instance, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seed[],
                                        fmi2Real result[]) {
    REQUIRE(MODES_ALL & ~MODE_INSTANTIATED);
    return (fmi2Status)get_directional_derivative(instance, unknowns, unknown_count, knowns,
                                                  known_count, seed, result);
}

/* Model Exchange */

fmi2Status fmi2EnterEventMode(fmi2Component instance) {
    return (fmi2Status)change_mode(instance, MODES_EXCHANGING, MODE_EVENT, __func__);
}

fmi2Status fmi2NewDiscreteStates(fmi2Component instance, fmi2EventInfo *info) {
    double time = INFINITY;
    const Status status = next_event(instance, &time, __func__);
    *info = (fmi2EventInfo){.nextEventTimeDefined = time < INFINITY, .nextEventTime = time};
    return (fmi2Status)status;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component instance) {
    return (fmi2Status)change_mode(instance, MODE_EVENT, MODE_CONTINUOUS, __func__);
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component instance, fmi2Boolean is_final,
                                       fmi2Boolean *has_event, fmi2Boolean *wants_to_stop) {
    REQUIRE(MODE_CONTINUOUS);
    *has_event = *wants_to_stop = fmi2False;
    return (fmi2Status)check_assertions(instance);
}

fmi2Status fmi2SetTime(fmi2Component instance, fmi2Real time) {
    return (fmi2Status)set_time(instance, time, __func__);
}

fmi2Status fmi2SetContinuousStates(fmi2Component instance, const fmi2Real states[], size_t count) {
    return (fmi2Status)set_states(instance, states, count, __func__);
}

fmi2Status fmi2GetDerivatives(fmi2Component instance, fmi2Real derivatives[], size_t count) {
    return (fmi2Status)get_derivatives(instance, derivatives, count, __func__);
}

fmi2Status fmi2GetEventIndicators(fmi2Component instance, fmi2Real indicators[], size_t count) {
    return (fmi2Status)get_indicators(instance, indicators, count, __func__);
}

fmi2Status fmi2GetContinuousStates(fmi2Component instance, fmi2Real states[], size_t count) {
    return (fmi2Status)get_states(instance, states, count, __func__);
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component instance, fmi2Real nominals[],
                                             size_t count) {
    return (fmi2Status)get_nominals(instance, nominals, count, __func__);
}

/* Co-Simulation */

fmi2Status fmi2SetRealInputDerivatives(fmi2Component instance,
                                       const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    REQUIRE(MODES_STARTING | MODE_STEP);
    for (size_t n = 0; n < count; n++)
        if (set_input_derivative(instance, references[n], orders[n], values[n])) return fmi2Error;
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component instance,
                                        const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    REQUIRE(MODE_STEP | MODE_TERMINATED | MODE_FAILED);
    return (fmi2Status)get_output_derivatives(instance, references, count, orders, values);
}

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real time, fmi2Real step, fmi2Boolean is_final) {
    return (fmi2Status)do_step(instance, time, step, __func__);
}

fmi2Status fmi2CancelStep(fmi2Component instance) { UNSUPPORTED; }

fmi2Status fmi2GetRealStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Real *value) {
    if (!instance || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)instance)->v[SLOT_TIME];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Boolean *value) {
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Status *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Integer *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetStringStatus(fmi2Component instance, const fmi2StatusKind kind,
                               fmi2String *value) {
    return fmi2Discard;
}
