/* The probe as FMI 1, for Co-Simulation and Model Exchange alike. */
#define FMI_VERSION 1
#include "probe.h"

typedef struct { void (*logger)(); void *allocate, *release, *step_finished; } SlaveCallbacks;
typedef struct { void (*logger)(); void *allocate, *release; } ModelCallbacks;
typedef struct { char converged, renumbered, changed, terminate, timed; double next_time; } EventInfo;

static Probe *logging_to(Probe *p, void (*logger)()) {
    p->logger = logger, p->environment = p;
    return p;
}

Probe *Probe_fmiInstantiateSlave(const char *name, const char *guid, const char *location,
                                 const char *mime, double timeout, char visible, char interactive,
                                 SlaveCallbacks callbacks, char logging) {
    return logging_to(create(name, location, "/resources/value.txt", 1), callbacks.logger);
}
Probe *Probe_fmiInstantiateModel(const char *name, const char *guid, ModelCallbacks callbacks,
                                 char logging) {
    return logging_to(create(name, "", "", 0), callbacks.logger);
}
void Probe_fmiFreeSlaveInstance(Probe *p) { destroy(p); }
void Probe_fmiFreeModelInstance(Probe *p) { destroy(p); }
int Probe_fmiTerminateSlave(Probe *p) { return terminate(p); }
int Probe_fmiTerminate(Probe *p) { return terminate(p); }

#define ACCESS(Kind, Type) \
    int Probe_fmiGet##Kind(Probe *p, const unsigned *r, size_t n, Type *x) { GET_VALUES(p, r, n, x); } \
    int Probe_fmiSet##Kind(Probe *p, const unsigned *r, size_t n, Type *x) { SET_VALUES(p, r, n, x); }
ACCESS(Real, double) ACCESS(Integer, int) ACCESS(Boolean, char)
int Probe_fmiGetString(Probe *p, const unsigned *r, size_t n, const char **x) { return get_strings(p, r, n, x); }
int Probe_fmiSetString(Probe *p, const unsigned *r, size_t n, const char **x) { return set_strings(p, r, n, x); }

int Probe_fmiInitializeSlave(Probe *p, double start, char stops, double stop) {
    p->s.v[TIME] = start, p->s.stop = stops ? stop : INFINITY;
    return enter_initialization(p) ? ERROR : exit_initialization(p);
}
int Probe_fmiDoStep(Probe *p, double t, double dt, char new_step) {
    int ended;
    REQUIRE(p, new_step);
    return do_step(p, t, dt, &ended);
}
int Probe_fmiGetRealStatus(Probe *p, int kind, double *time) { return get_one(p, p->s.v[TIME], time, 1); }

int Probe_fmiEventUpdate(Probe *p, char intermediate, EventInfo *info) {
    int again, ended;
    double next = update(p, &again, &ended);
    *info = (EventInfo){1, 0, 1, ended, next > 0, next};
    p->s.mode = RUNNING;
    return OK;
}
int Probe_fmiInitialize(Probe *p, char controlled, double tolerance, EventInfo *info) {
    return enter_initialization(p) || exit_initialization(p) ? ERROR : Probe_fmiEventUpdate(p, 0, info);
}
int Probe_fmiSetTime(Probe *p, double time) { return set_time(p, time); }
int Probe_fmiSetContinuousStates(Probe *p, const double *x, size_t n) { return set_state(p, x); }
int Probe_fmiGetContinuousStates(Probe *p, double *x, size_t n) { return get_one(p, p->s.v[X], x, n); }
int Probe_fmiGetNominalContinuousStates(Probe *p, double *x, size_t n) { return get_one(p, 1, x, n); }
int Probe_fmiGetDerivatives(Probe *p, double *x, size_t n) { return get_derivative(p, x, n); }
int Probe_fmiGetEventIndicators(Probe *p, double *z, size_t n) {
    return get_one(p, p->s.v[X] - p->s.v[CEILING], z, n);
}
int Probe_fmiCompletedIntegratorStep(Probe *p, char *event) {
    *event = wants_step_event(p);
    return OK;
}
