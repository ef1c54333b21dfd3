/* The FMI 3.0 functions of an exported block or system. */
#include "instance.h"

#include "fmi3Functions.h"

#define REFERENCES fmi3Instance instance, const fmi3ValueReference references[], size_t count
#define IDENTITY                                                                                   \
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean is_visible,               \
        fmi3Boolean is_logging
#define LOGGING fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger

static void log_message(const Instance *self, int status, const char *category, const char *text) {
    if (self->logger)
        ((fmi3LogMessageCallback)self->logger)(self->environment, status, category, text);
}

const char *fmi3GetVersion(void) { return fmi3Version; }

/* There are no debug messages. */
fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean is_on, size_t count,
                               const fmi3String categories[]) {
    return fmi3OK;
}

fmi3Instance fmi3InstantiateCoSimulation(IDENTITY, fmi3Boolean uses_event_mode,
                                         fmi3Boolean may_return_early,
                                         const fmi3ValueReference intermediate[], size_t count,
                                         LOGGING, fmi3IntermediateUpdateCallback updater) {
    const Instance importer = {
        .log = log_message,
        .name = (char *)name,
        .resources = resources,
        .token = token,
        .environment = environment,
        .logger = (void (*)(void))logger,
    };
    if (!uses_event_mode) return create(&importer);
    unsupported(&importer, "event mode");
    return NULL;
}

void fmi3FreeInstance(fmi3Instance instance) { release(instance); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start_time,
                                       fmi3Boolean has_stop_time, fmi3Float64 stop_time) {
    return set_times(instance, start_time, has_stop_time, stop_time);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
    return call(instance, "exit_initialization", NULL, 0);
}

fmi3Status fmi3Terminate(fmi3Instance instance) { return call(instance, "terminate", NULL, 0); }

fmi3Status fmi3Reset(fmi3Instance instance) { return call(instance, "reset", NULL, 0); }

#define ACCESSORS(Name)                                                                            \
    fmi3Status fmi3Get##Name(REFERENCES, fmi3##Name values[], size_t size) {                       \
        return transfer(instance, "get", #Name, references, count, values, size);                  \
    }                                                                                              \
    fmi3Status fmi3Set##Name(REFERENCES, const fmi3##Name values[], size_t size) {                 \
        return transfer(instance, "set", #Name, references, count, values, size);                  \
    }

ACCESSORS(Float32)
ACCESSORS(Float64)
ACCESSORS(Int8)
ACCESSORS(UInt8)
ACCESSORS(Int16)
ACCESSORS(UInt16)
ACCESSORS(Int32)
ACCESSORS(UInt32)
ACCESSORS(Int64)
ACCESSORS(UInt64)
ACCESSORS(Boolean)
ACCESSORS(String)

fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState *saved) {
    return save_state(instance, saved);
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState saved) {
    return restore_state(instance, saved);
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState *saved) {
    return free_state(saved);
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance instance, fmi3FMUState saved, size_t *size) {
    return measure_state(saved, size);
}

fmi3Status fmi3SerializeFMUState(fmi3Instance instance, fmi3FMUState saved, fmi3Byte bytes[],
                                 size_t size) {
    return serialize_state(saved, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance instance, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState *saved) {
    return deserialize_state(bytes, size, saved);
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time, fmi3Float64 length,
                      fmi3Boolean is_final, fmi3Boolean *has_event, fmi3Boolean *has_ended,
                      fmi3Boolean *has_returned_early, fmi3Float64 *reached) {
    const int status = step(instance, time, length);
    *has_event = *has_returned_early = fmi3False;
    *has_ended = status == STATUS_OK && ((Instance *)instance)->has_ended;
    *reached = status == STATUS_OK ? ((Instance *)instance)->time : time;
    return status;
}

/* The standard wants every function exported, offered or not. */

fmi3Instance fmi3InstantiateModelExchange(IDENTITY, LOGGING) { return NULL; }

fmi3Instance fmi3InstantiateScheduledExecution(IDENTITY, LOGGING, fmi3ClockUpdateCallback update,
                                               fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    return NULL;
}

#define ABSENT(Name, ...) fmi3Status fmi3##Name(__VA_ARGS__) { UNSUPPORTED; }
#define ONLY fmi3Instance instance
#define FLAG(name) fmi3Boolean *name
#define SEEDS                                                                                      \
    const fmi3ValueReference knowns[], size_t known_count, const fmi3Float64 seed[],               \
        size_t seed_count, fmi3Float64 result[], size_t size

ABSENT(GetBinary, REFERENCES, size_t sizes[], fmi3Binary values[], size_t size)
ABSENT(SetBinary, REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t size)
ABSENT(GetClock, REFERENCES, fmi3Clock values[])
ABSENT(SetClock, REFERENCES, const fmi3Clock values[])
ABSENT(GetNumberOfVariableDependencies, ONLY, fmi3ValueReference reference, size_t *count)
ABSENT(GetVariableDependencies, ONLY, fmi3ValueReference dependent, size_t dependent_indices[],
       fmi3ValueReference independents[], size_t indices[], fmi3DependencyKind kinds[], size_t size)
ABSENT(GetDirectionalDerivative, REFERENCES, SEEDS)
ABSENT(GetAdjointDerivative, REFERENCES, SEEDS)
ABSENT(GetOutputDerivatives, REFERENCES, const fmi3Int32 orders[], fmi3Float64 out[], size_t size)
ABSENT(EnterConfigurationMode, ONLY)
ABSENT(ExitConfigurationMode, ONLY)
ABSENT(EnterEventMode, ONLY)
ABSENT(EnterStepMode, ONLY)
ABSENT(EnterContinuousTimeMode, ONLY)
ABSENT(EvaluateDiscreteStates, ONLY)
ABSENT(UpdateDiscreteStates, ONLY, FLAG(needs_update), FLAG(has_ended), FLAG(has_new_nominals),
       FLAG(has_new_states), FLAG(has_next_event), fmi3Float64 *next_event_time)
ABSENT(GetIntervalDecimal, REFERENCES, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
ABSENT(GetIntervalFraction, REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
       fmi3IntervalQualifier qualifiers[])
ABSENT(GetShiftDecimal, REFERENCES, fmi3Float64 shifts[])
ABSENT(GetShiftFraction, REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
ABSENT(SetIntervalDecimal, REFERENCES, const fmi3Float64 intervals[])
ABSENT(SetIntervalFraction, REFERENCES, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
ABSENT(SetShiftDecimal, REFERENCES, const fmi3Float64 shifts[])
ABSENT(SetShiftFraction, REFERENCES, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
ABSENT(CompletedIntegratorStep, ONLY, fmi3Boolean is_final, FLAG(has_event), FLAG(has_ended))
ABSENT(SetTime, ONLY, fmi3Float64 time)
ABSENT(SetContinuousStates, ONLY, const fmi3Float64 states[], size_t size)
ABSENT(GetContinuousStates, ONLY, fmi3Float64 states[], size_t size)
ABSENT(GetContinuousStateDerivatives, ONLY, fmi3Float64 derivatives[], size_t size)
ABSENT(GetNominalsOfContinuousStates, ONLY, fmi3Float64 nominals[], size_t size)
ABSENT(GetEventIndicators, ONLY, fmi3Float64 indicators[], size_t size)
ABSENT(GetNumberOfEventIndicators, ONLY, size_t *count)
ABSENT(GetNumberOfContinuousStates, ONLY, size_t *count)
ABSENT(ActivateModelPartition, ONLY, fmi3ValueReference clock, fmi3Float64 time)
