/* The FMI 3.0 functions. */
#include "fmi3Functions.h"
#include "runtime.h"

/* The standard fixes the parameters, needed or not. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#define REQUIRE(modes)                                                                             \
    if (!is_allowed(instance, modes, __func__)) return fmi3Error
#define REFERENCES fmi3Instance instance, const fmi3ValueReference references[], size_t count

static void log_message(const Instance *self, Status status, const char *category,
                        const char *text) {
    ((fmi3LogMessageCallback)self->logger)(self->environment, (fmi3Status)status, category, text);
}

static void ask_for_inputs(Instance *self) {
    fmi3Boolean wants_to_return = fmi3False;
    fmi3Float64 return_time = 0;
    ((fmi3IntermediateUpdateCallback)self->updater)(self->environment, self->v[SLOT_TIME], fmi3True,
                                                    fmi3False, fmi3False, fmi3False,
                                                    &wants_to_return, &return_time);
}

const char *fmi3GetVersion(void) { return fmi3Version; }

/* Only warnings and errors are logged, and those always are. */
fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean is_on, size_t count,
                               const fmi3String categories[]) {
    return instance ? fmi3OK : fmi3Error;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean is_visible, fmi3Boolean is_logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    const Instance importer = {
        .name = (char *)(name ? name : ""),
        .environment = environment,
        .logger = (void (*)(void))logger,
        .log = log_message,
    };
    return instance_create(&importer, token);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean is_visible, fmi3Boolean is_logging,
                                         fmi3Boolean uses_event_mode, fmi3Boolean may_return_early,
                                         const fmi3ValueReference intermediate[],
                                         size_t intermediate_count,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback updater) {
    Instance *self = fmi3InstantiateModelExchange(name, token, resources, is_visible, is_logging,
                                                  environment, logger);
    if (!self) return NULL;
    if (uses_event_mode) {
        report(self, STATUS_ERROR, "This FMU has no event mode in Co-Simulation.");
        instance_free(self);
        return NULL;
    }
    self->is_co_simulation = true;
    self->updater = (void (*)(void))updater;
    if (updater && intermediate_count > 0) self->ask_for_inputs = ask_for_inputs;
    return self;
}

void fmi3FreeInstance(fmi3Instance instance) { instance_free(instance); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start_time,
                                       fmi3Boolean has_stop_time, fmi3Float64 stop_time) {
    if (change_mode(instance, MODE_INSTANTIATED, MODE_INITIALIZATION, __func__)) return fmi3Error;
    return (fmi3Status)set_experiment(instance, has_tolerance, tolerance, start_time);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
    return (fmi3Status)exit_initialization(instance, __func__);
}

fmi3Status fmi3Terminate(fmi3Instance instance) {
    return (fmi3Status)change_mode(instance, MODES_RUNNING | MODE_FAILED, MODE_TERMINATED,
                                   __func__);
}

fmi3Status fmi3Reset(fmi3Instance instance) { return (fmi3Status)reset(instance); }

#define ACCESSORS(Name, types)                                                                     \
    fmi3Status fmi3Get##Name(REFERENCES, fmi3##Name values[], size_t value_count) {                \
        GET_VALUES(fmi3##Name, types);                                                             \
    }                                                                                              \
    fmi3Status fmi3Set##Name(REFERENCES, const fmi3##Name values[], size_t value_count) {          \
        SET_VALUES(types);                                                                         \
    }

ACCESSORS(Float64, REAL)
ACCESSORS(Int32, INTEGER)
ACCESSORS(Int64, ENUMERATION)
ACCESSORS(Boolean, BOOLEAN)

/* No variable has any other type, so only an empty list is right. */
#define NONE_OF_THIS_TYPE                                                                          \
    return count_matches(instance, references, count, 0, 0) ? fmi3OK : fmi3Error
#define ABSENT(Name)                                                                               \
    fmi3Status fmi3Get##Name(REFERENCES, fmi3##Name values[], size_t size) { NONE_OF_THIS_TYPE; }  \
    fmi3Status fmi3Set##Name(REFERENCES, const fmi3##Name values[], size_t size) {                 \
        NONE_OF_THIS_TYPE;                                                                         \
    }

ABSENT(Float32)
ABSENT(Int8)
ABSENT(UInt8)
ABSENT(Int16)
ABSENT(UInt16)
ABSENT(UInt32)
ABSENT(UInt64)
ABSENT(String)

fmi3Status fmi3GetBinary(REFERENCES, size_t sizes[], fmi3Binary values[], size_t size) {
    NONE_OF_THIS_TYPE;
}
fmi3Status fmi3SetBinary(REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t size) {
    NONE_OF_THIS_TYPE;
}
fmi3Status fmi3GetClock(REFERENCES, fmi3Clock values[]) { NONE_OF_THIS_TYPE; }
fmi3Status fmi3SetClock(REFERENCES, const fmi3Clock values[]) { NONE_OF_THIS_TYPE; }

fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState *saved) {
    return (fmi3Status)save_state(instance, saved);
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState saved) {
    return (fmi3Status)restore_state(instance, saved);
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState *saved) {
    return (fmi3Status)free_state(saved);
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance instance, fmi3FMUState saved, size_t *size) {
    *size = serialized_size();
    return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance instance, fmi3FMUState saved, fmi3Byte bytes[],
                                 size_t size) {
    return (fmi3Status)serialize_state(instance, saved, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance instance, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState *saved) {
    return (fmi3Status)deserialize_state(instance, bytes, size, saved);
}

fmi3Status fmi3GetDirectionalDerivative(REFERENCES, const fmi3ValueReference knowns[],
                                        size_t known_count, const fmi3Float64 seed[],
                                        size_t seed_count, fmi3Float64 result[],
                                        size_t result_count) {
    REQUIRE(MODES_ALL & ~MODE_INSTANTIATED);
    if (!count_matches(instance, references, count, REAL, result_count) ||
        !count_matches(instance, knowns, known_count, REAL, seed_count))
        return fmi3Error;
    return (fmi3Status)get_directional_derivative(instance, references, count, knowns, known_count,
                                                  seed, result);
}

/* Model Exchange */

fmi3Status fmi3EnterEventMode(fmi3Instance instance) {
    return (fmi3Status)change_mode(instance, MODES_EXCHANGING, MODE_EVENT, __func__);
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance instance, fmi3Boolean *needs_update,
                                    fmi3Boolean *wants_to_stop, fmi3Boolean *has_new_nominals,
                                    fmi3Boolean *has_new_states, fmi3Boolean *has_next_event,
                                    fmi3Float64 *next_event_time) {
    double time = INFINITY;
    const Status status = next_event(instance, &time, __func__);
    *needs_update = *wants_to_stop = *has_new_nominals = *has_new_states = fmi3False;
    *has_next_event = time < INFINITY;
    *next_event_time = time;
    return (fmi3Status)status;
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance instance) {
    return (fmi3Status)change_mode(instance, MODE_EVENT, MODE_CONTINUOUS, __func__);
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance instance, fmi3Boolean is_final,
                                       fmi3Boolean *has_event, fmi3Boolean *wants_to_stop) {
    REQUIRE(MODE_CONTINUOUS);
    *has_event = *wants_to_stop = fmi3False;
    return (fmi3Status)check_assertions(instance);
}

fmi3Status fmi3SetTime(fmi3Instance instance, fmi3Float64 time) {
    return (fmi3Status)set_time(instance, time, __func__);
}

fmi3Status fmi3SetContinuousStates(fmi3Instance instance, const fmi3Float64 states[],
                                   size_t count) {
    return (fmi3Status)set_states(instance, states, count, __func__);
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance instance, fmi3Float64 derivatives[],
                                             size_t count) {
    return (fmi3Status)get_derivatives(instance, derivatives, count, __func__);
}

fmi3Status fmi3GetEventIndicators(fmi3Instance instance, fmi3Float64 indicators[], size_t count) {
    return (fmi3Status)get_indicators(instance, indicators, count, __func__);
}

fmi3Status fmi3GetContinuousStates(fmi3Instance instance, fmi3Float64 states[], size_t count) {
    return (fmi3Status)get_states(instance, states, count, __func__);
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance instance, fmi3Float64 nominals[],
                                             size_t count) {
    return (fmi3Status)get_nominals(instance, nominals, count, __func__);
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance instance, size_t *count) {
    *count = model.indicator_count;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance instance, size_t *count) {
    *count = model.state_count;
    return fmi3OK;
}

/* Co-Simulation */

fmi3Status fmi3GetOutputDerivatives(REFERENCES, const fmi3Int32 orders[], fmi3Float64 values[],
                                    size_t value_count) {
    REQUIRE(MODE_STEP | MODE_TERMINATED | MODE_FAILED);
    if (!count_matches(instance, references, count, REAL, value_count)) return fmi3Error;
    return (fmi3Status)get_output_derivatives(instance, references, count, orders, values);
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time, fmi3Float64 step,
                      fmi3Boolean is_final, fmi3Boolean *has_event, fmi3Boolean *wants_to_stop,
                      fmi3Boolean *has_returned_early, fmi3Float64 *reached) {
    const Status status = do_step(instance, time, step, __func__);
    *has_event = *wants_to_stop = *has_returned_early = fmi3False;
    *reached = status == STATUS_ERROR ? time : time + step;
    return (fmi3Status)status;
}

/* What the model description does not offer. Importers expect the symbols all the same. */

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean is_visible,
    fmi3Boolean is_logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback clock_updater, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
    return NULL;
}

fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance instance, fmi3ValueReference reference,
                                               size_t *count) {
    UNSUPPORTED;
}
fmi3Status fmi3GetVariableDependencies(fmi3Instance instance, fmi3ValueReference dependent,
                                       size_t elements[], fmi3ValueReference knowns[],
                                       size_t known_elements[], fmi3DependencyKind kinds[],
                                       size_t count) {
    UNSUPPORTED;
}
fmi3Status fmi3GetAdjointDerivative(REFERENCES, const fmi3ValueReference knowns[],
                                    size_t known_count, const fmi3Float64 seed[], size_t seed_count,
                                    fmi3Float64 result[], size_t result_count) {
    UNSUPPORTED;
}
fmi3Status fmi3EnterConfigurationMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3ExitConfigurationMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3EnterStepMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3GetIntervalDecimal(REFERENCES, fmi3Float64 intervals[],
                                  fmi3IntervalQualifier qualifiers[]) {
    UNSUPPORTED;
}
fmi3Status fmi3GetIntervalFraction(REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
                                   fmi3IntervalQualifier qualifiers[]) {
    UNSUPPORTED;
}
fmi3Status fmi3GetShiftDecimal(REFERENCES, fmi3Float64 shifts[]) { UNSUPPORTED; }
fmi3Status fmi3GetShiftFraction(REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[]) {
    UNSUPPORTED;
}
fmi3Status fmi3SetIntervalDecimal(REFERENCES, const fmi3Float64 intervals[]) { UNSUPPORTED; }
fmi3Status fmi3SetIntervalFraction(REFERENCES, const fmi3UInt64 counters[],
                                   const fmi3UInt64 resolutions[]) {
    UNSUPPORTED;
}
fmi3Status fmi3SetShiftDecimal(REFERENCES, const fmi3Float64 shifts[]) { UNSUPPORTED; }
fmi3Status fmi3SetShiftFraction(REFERENCES, const fmi3UInt64 counters[],
                                const fmi3UInt64 resolutions[]) {
    UNSUPPORTED;
}
fmi3Status fmi3ActivateModelPartition(fmi3Instance instance, fmi3ValueReference clock,
                                      fmi3Float64 time) {
    UNSUPPORTED;
}
