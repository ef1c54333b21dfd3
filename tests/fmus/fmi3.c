/* The probe as FMI 3, which adds more types, an array whose size is a parameter, and clocks:
 * SAMPLE is driven by time, TRIGGER by another component, and OVERFLOW ticks when x is reset. */
#define FMI_VERSION 3
#include <stdbool.h>
#include <stdint.h>
#include "probe.h"

static Probe *logging_to(Probe *p, void *environment, void (*logger)()) {
    p->logger = logger, p->environment = environment;
    return p;
}

Probe *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources,
                                   bool visible, bool logging, bool event_mode, bool early_return,
                                   const unsigned *required, size_t count, void *environment,
                                   void (*logger)(), void *intermediate_update) {
    Probe *p = create(name, resources, "value.txt", 1);
    p->event_mode = event_mode && early_return;
    return logging_to(p, environment, logger);
}
Probe *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources,
                                    bool visible, bool logging, void *environment, void (*logger)()) {
    return logging_to(create(name, resources, "value.txt", 0), environment, logger);
}
int fmi3SetDebugLogging(Probe *p, bool on, size_t n, const char **names) { return listen(p, on, n, names); }
void fmi3FreeInstance(Probe *p) { destroy(p); }
int fmi3EnterConfigurationMode(Probe *p) { return change_mode(p, INSTANTIATED, CONFIGURING); }
int fmi3ExitConfigurationMode(Probe *p) { return change_mode(p, CONFIGURING, INSTANTIATED); }
int fmi3EnterInitializationMode(Probe *p, bool controlled, double tolerance, double start,
                                bool stops, double stop) {
    p->s.v[TIME] = start, p->s.stop = stops ? stop : INFINITY;
    return enter_initialization(p);
}
int fmi3ExitInitializationMode(Probe *p) { return exit_initialization(p); }
int fmi3Terminate(Probe *p) { return terminate(p); }

static bool may_get(Probe *p, unsigned reference) {
    return (reference != SAMPLES || p->s.v[SAMPLE]) && (reference != TRIGGERS || p->s.v[TRIGGER]);
}

#define ACCESS(Kind, Type) \
    int fmi3Get##Kind(Probe *p, const unsigned *r, size_t n, Type *x, size_t size) { \
        REQUIRE(p, size == n); \
        for (size_t k = 0; k < n; k++) REQUIRE(p, may_get(p, r[k])); \
        GET_VALUES(p, r, n, x); } \
    int fmi3Set##Kind(Probe *p, const unsigned *r, size_t n, Type *x, size_t size) { \
        REQUIRE(p, size == n); SET_VALUES(p, r, n, x); }
ACCESS(Float32, float) ACCESS(Boolean, bool)
ACCESS(Int8, int8_t) ACCESS(Int16, int16_t) ACCESS(Int32, int32_t) ACCESS(Int64, int64_t)
ACCESS(UInt8, uint8_t) ACCESS(UInt16, uint16_t) ACCESS(UInt32, uint32_t) ACCESS(UInt64, uint64_t)

int fmi3GetFloat64(Probe *p, const unsigned *r, size_t n, double *x, size_t size) {
    double *end = x + size;
    for (size_t i = 0; i < n; i++)
        if (r[i] != VECTOR_OUT && r[i] != VECTOR_IN) *x++ = value_of(p, r[i]);
        else for (int k = 0; k < p->s.v[SIZE]; k++) *x++ = p->s.vector[k] * (r[i] == VECTOR_IN ? 1 : 2);
    REQUIRE(p, x == end);
    return OK;
}
int fmi3SetFloat64(Probe *p, const unsigned *r, size_t n, const double *x, size_t size) {
    const double *end = x + size;
    for (size_t i = 0; i < n; i++) {
        REQUIRE(p, may_set(p, r[i]));
        if (r[i] != VECTOR_IN) p->s.v[r[i]] = *x++;
        else for (int k = 0; k < p->s.v[SIZE]; k++) p->s.vector[k] = *x++;
    }
    REQUIRE(p, x == end);
    return OK;
}
int fmi3GetString(Probe *p, const unsigned *r, size_t n, const char **x, size_t size) { return get_strings(p, r, n, x); }
int fmi3SetString(Probe *p, const unsigned *r, size_t n, const char **x, size_t size) { return set_strings(p, r, n, x); }
int fmi3GetBinary(Probe *p, const unsigned *r, size_t n, size_t *length, const void **x, size_t size) {
    *length = value_of(p, *r), *x = p->s.bytes;
    return OK;
}
int fmi3SetBinary(Probe *p, const unsigned *r, size_t n, size_t *length, const void **x, size_t size) {
    REQUIRE(p, may_set(p, *r) && *length <= sizeof p->s.bytes);
    memcpy(p->s.bytes, *x, *length), p->s.v[*r] = *length;
    return OK;
}

int fmi3GetFMUState(Probe *p, void **state) { return new_state(state, &p->s); }
int fmi3SetFMUState(Probe *p, void *state) { return copy_state(&p->s, state); }
int fmi3FreeFMUState(Probe *p, void **state) { return free_state(state); }
int fmi3SerializedFMUStateSize(Probe *p, void *state, size_t *size) { return *size = sizeof(State), OK; }
int fmi3SerializeFMUState(Probe *p, void *state, char *data, size_t size) { return copy_state(data, state); }
int fmi3DeserializeFMUState(Probe *p, char *data, size_t size, void **state) { return new_state(state, data); }
int fmi3GetDirectionalDerivative(Probe *p, const unsigned *unknown, size_t unknowns, const unsigned *known,
                                 size_t knowns, double *seed, size_t seeds, double *change, size_t changes) {
    REQUIRE(p, knowns == 1 && seeds == 1 && *known == U);
    return get_one(p, *unknown == Y ? p->s.v[GAIN] * *seed : 0, change, changes);
}

int fmi3SetClock(Probe *p, const unsigned *r, size_t n, const bool *active) {
    IN_MODE(p, EVENT);
    for (size_t i = 0; i < n; i++) {
        REQUIRE(p, active[i] && !p->s.v[r[i]]);
        p->s.v[r[i]] = 1, p->s.v[r[i] == SAMPLE ? SAMPLES : TRIGGERS]++;
        p->s.v[HELD] = p->s.v[TIME];
    }
    return OK;
}
int fmi3GetClock(Probe *p, const unsigned *r, size_t n, bool *active) {
    IN_MODE(p, EVENT);
    *active = p->s.v[X] >= p->s.v[CEILING];
    return OK;
}
/* Where the description gives SAMPLE no interval, it is 0.1 s longer after each tick. */
int fmi3GetIntervalDecimal(Probe *p, const unsigned *r, size_t n, double *interval, int *qualifier) {
    IN_MODE(p, INITIALIZING | EVENT);
    *interval = 0.1 * (p->s.v[SAMPLES] + 1), *qualifier = *interval == p->s.interval ? 1 : 2;
    p->s.interval = *interval;
    return OK;
}
int fmi3GetShiftDecimal(Probe *p, const unsigned *r, size_t n, double *shift) {
    IN_MODE(p, INITIALIZING);
    return *shift = 0.05, OK;
}
int fmi3EnterEventMode(Probe *p) { return change_mode(p, RUNNING, EVENT); }
int fmi3EnterStepMode(Probe *p) { return change_mode(p, EVENT, RUNNING); }
int fmi3EnterContinuousTimeMode(Probe *p) { return change_mode(p, EVENT, RUNNING); }
int fmi3UpdateDiscreteStates(Probe *p, bool *again, bool *ended, bool *nominals, bool *changed,
                             bool *timed, double *next_time) {
    int repeat, end;
    IN_MODE(p, EVENT);
    *next_time = update(p, &repeat, &end);
    *again = repeat, *ended = end, *nominals = false, *changed = true, *timed = *next_time > 0;
    p->s.v[SAMPLE] = p->s.v[TRIGGER] = 0;
    return OK;
}

int fmi3DoStep(Probe *p, double t, double dt, bool no_rollback, bool *event, bool *ended,
               bool *early, double *reached) {
    long double *v = p->s.v;
    double wanted = dt, to_ceiling = v[U] > 0 ? (v[CEILING] - v[X]) / v[U] : INFINITY;
    int end = 0;
    if ((*event = p->event_mode && to_ceiling <= dt)) dt = to_ceiling;
    if (v[FAULT] == RETURN_EARLY) dt = fmin(dt, 0.03);
    int status = do_step(p, t, dt, &end);
    if (*event) v[X] = v[CEILING];
    *ended = end, *early = dt < wanted, *reached = v[TIME];
    return status;
}

int fmi3GetNumberOfContinuousStates(Probe *p, size_t *count) { IN_MODE(p, INSTANTIATED); return *count = 1, OK; }
int fmi3GetNumberOfEventIndicators(Probe *p, size_t *count) { IN_MODE(p, INSTANTIATED); return *count = 1, OK; }
int fmi3SetTime(Probe *p, double time) { return set_time(p, time); }
int fmi3SetContinuousStates(Probe *p, const double *x, size_t n) { return set_state(p, x); }
int fmi3GetContinuousStates(Probe *p, double *x, size_t n) { return get_one(p, p->s.v[X], x, n); }
int fmi3GetNominalsOfContinuousStates(Probe *p, double *x, size_t n) { return get_one(p, 1, x, n); }
int fmi3GetContinuousStateDerivatives(Probe *p, double *x, size_t n) { return get_derivative(p, x, n); }
int fmi3GetEventIndicators(Probe *p, double *z, size_t n) {
    return get_one(p, p->s.v[X] - p->s.v[CEILING], z, n);
}
int fmi3CompletedIntegratorStep(Probe *p, bool no_rollback, bool *event, bool *ended) {
    IN_MODE(p, RUNNING);
    *event = wants_step_event(p), *ended = false;
    return OK;
}
