/* The probe as FMI 2. It leaves out the functions that it has no use for, as many exports do. */
#define FMI_VERSION 2
#include "probe.h"

typedef struct { void (*logger)(); void *allocate, *release, *step_finished, *environment; } Callbacks;
typedef struct { int again, terminate, nominals, changed, timed; double next_time; } EventInfo;

Probe *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                       const Callbacks *callbacks, int visible, int logging) {
    Probe *p = create(name, resources, "/value.txt", type);
    p->logger = callbacks->logger, p->environment = callbacks->environment;
    if (!strcmp(guid, "probe")) return p;
    if (logging) SAY(p, ERROR, "the GUID %s is wrong", guid);
    free(p);
    return NULL;
}
int fmi2SetDebugLogging(Probe *p, int on, size_t n, const char **names) { return listen(p, on, n, names); }
void fmi2FreeInstance(Probe *p) { destroy(p); }
int fmi2SetupExperiment(Probe *p, int controlled, double tolerance, double start, int stops, double stop) {
    IN_MODE(p, INSTANTIATED);
    p->s.v[X0] = 0; /* Some exports load their default parameters here. */
    p->s.v[TIME] = start, p->s.stop = stops ? stop : INFINITY;
    return OK;
}
int fmi2EnterInitializationMode(Probe *p) { return enter_initialization(p); }
int fmi2ExitInitializationMode(Probe *p) { return exit_initialization(p); }
int fmi2Terminate(Probe *p) { return terminate(p); }

#define ACCESS(Kind, Type) \
    int fmi2Get##Kind(Probe *p, const unsigned *r, size_t n, Type *x) { GET_VALUES(p, r, n, x); } \
    int fmi2Set##Kind(Probe *p, const unsigned *r, size_t n, Type *x) { SET_VALUES(p, r, n, x); }
ACCESS(Real, double) ACCESS(Integer, int) ACCESS(Boolean, int)
int fmi2GetString(Probe *p, const unsigned *r, size_t n, const char **x) { return get_strings(p, r, n, x); }
int fmi2SetString(Probe *p, const unsigned *r, size_t n, const char **x) { return set_strings(p, r, n, x); }

int fmi2GetFMUstate(Probe *p, void **state) { return new_state(state, &p->s); }
int fmi2SetFMUstate(Probe *p, void *state) { return copy_state(&p->s, state); }
int fmi2FreeFMUstate(Probe *p, void **state) { return free_state(state); }
int fmi2SerializedFMUstateSize(Probe *p, void *state, size_t *size) { return *size = sizeof(State), OK; }
int fmi2SerializeFMUstate(Probe *p, void *state, char *data, size_t size) { return copy_state(data, state); }
int fmi2DeSerializeFMUstate(Probe *p, char *data, size_t size, void **state) { return new_state(state, data); }
int fmi2GetDirectionalDerivative(Probe *p, const unsigned *unknown, size_t unknowns,
                                 const unsigned *known, size_t knowns, double *seed, double *change) {
    REQUIRE(p, knowns == 1 && *known == U);
    return get_one(p, *unknown == Y ? p->s.v[GAIN] * *seed : 0, change, unknowns);
}

int fmi2SetRealInputDerivatives(Probe *p, const unsigned *r, size_t n, const int *order, double *x) {
    if (*order == 1) p->s.slope = *x;
    return OK;
}
int fmi2DoStep(Probe *p, double t, double dt, int no_rollback) {
    int ended;
    return do_step(p, t, dt, &ended);
}
int fmi2GetRealStatus(Probe *p, int kind, double *time) { return get_one(p, p->s.v[TIME], time, 1); }
int fmi2GetBooleanStatus(Probe *p, int kind, int *ended) {
    *ended = p->s.v[FAULT] == END_RUN;
    return OK;
}

int fmi2EnterEventMode(Probe *p) { return change_mode(p, RUNNING, EVENT); }
int fmi2EnterContinuousTimeMode(Probe *p) { return change_mode(p, EVENT, RUNNING); }
int fmi2NewDiscreteStates(Probe *p, EventInfo *info) {
    IN_MODE(p, EVENT);
    info->next_time = update(p, &info->again, &info->terminate);
    info->timed = info->next_time > 0, info->changed = 1;
    return OK;
}
int fmi2SetTime(Probe *p, double time) { return set_time(p, time); }
int fmi2SetContinuousStates(Probe *p, const double *x, size_t n) { return set_state(p, x); }
int fmi2GetContinuousStates(Probe *p, double *x, size_t n) { return get_one(p, p->s.v[X], x, n); }
int fmi2GetDerivatives(Probe *p, double *x, size_t n) { return get_derivative(p, x, n); }
int fmi2GetEventIndicators(Probe *p, double *z, size_t n) {
    return get_one(p, p->s.v[X] - p->s.v[CEILING], z, n);
}
int fmi2CompletedIntegratorStep(Probe *p, int no_rollback, int *event, int *ended) {
    IN_MODE(p, RUNNING);
    *event = wants_step_event(p), *ended = 0;
    return OK;
}

#ifdef COMPLETE /* For loaders that insist on every function. */
#define UNUSED(Name) int fmi2##Name(void) { return ERROR; }
UNUSED(Reset) UNUSED(CancelStep) UNUSED(GetStatus) UNUSED(GetIntegerStatus) UNUSED(GetStringStatus)
UNUSED(GetRealOutputDerivatives)
const char *fmi2GetVersion(void) { return "2.0"; }
const char *fmi2GetTypesPlatform(void) { return "default"; }
#endif
