/* The runtime that all models share. fmi2.c and fmi3.c are thin layers over it. */
#ifndef PYCOSIM_RUNTIME_H
#define PYCOSIM_RUNTIME_H

#include <float.h>
#include <math.h>

#include "model.h"

/* Numbered as in FMI 2 and 3. */
typedef enum { STATUS_OK = 0, STATUS_WARNING = 1, STATUS_DISCARD = 2, STATUS_ERROR = 3 } Status;

typedef enum {
    MODE_INSTANTIATED = 1,
    MODE_INITIALIZATION = 2,
    MODE_STEP = 4,
    MODE_EVENT = 8,
    MODE_CONTINUOUS = 16,
    MODE_TERMINATED = 32,
    MODE_FAILED = 64
} Mode;

enum {
    MODES_STARTING = MODE_INSTANTIATED | MODE_INITIALIZATION,
    MODES_EXCHANGING = MODE_EVENT | MODE_CONTINUOUS,
    MODES_RUNNING = MODE_STEP | MODES_EXCHANGING,
    MODES_ALL = MODES_STARTING | MODES_RUNNING | MODE_TERMINATED | MODE_FAILED
};

/* How much is up to date. Each level includes those before it. */
typedef enum { KNOWN_NOTHING, KNOWN_PARAMETERS, KNOWN_DERIVATIVES, KNOWN_OUTPUTS } Known;

/* Everything that changes, in one block with no pointers: a copy of it is an FMU state. */
typedef struct {
    Mode mode;
    Known known;
    int is_interpolating; /* Some input has a derivative. */
    int has_warned_of_effort;
    double tolerance; /* The experiment's. */
    double step_size; /* The integrator's next; 0 before its first. */
    double earliest, latest; /* In Model Exchange, just inside the time events on either side. */
    double numbers[]; /* See the first arrays of Instance. */
} State;

typedef struct Instance Instance;
struct Instance {
    State *state;
    double *v;
    double *slopes, *curvatures; /* The inputs' first and second derivatives. */
    double *is_carried_over;     /* By input: its derivatives were set before the last step. */
    double *has_warned;          /* By check. */

    /* Scratch space, so that no call but the first allocates. */
    double *dv, *step_inputs, *stages, *matrix, *newton, *samples;
    size_t *pivots, *newton_pivots;
    size_t *returns; /* By indicator: see `count_returns`. */

    const Loop *failed_loop;
    double step_start;
    bool is_co_simulation;
    bool is_updating; /* Inside `ask_for_inputs`. */

    /* The importer's side, filled in by the FMI layer. */
    char *name;
    void *environment;
    void (*logger)(void);
    void (*updater)(void);
    void (*log)(const Instance *, Status, const char *category, const char *message);
    void (*ask_for_inputs)(Instance *); /* May be NULL. */
};

static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }

/* Times that differ by less than this are the same but for rounding. */
static inline double margin_at(double time) { return 8 * DBL_EPSILON * fabs(time); }

/* instance.c: life cycle. */
Instance *instance_create(const Instance *importer, const char *token);
void instance_free(Instance *);
Status report(const Instance *, Status, const char *format, ...);
bool is_allowed(const Instance *, int modes, const char *function);
Status change_mode(Instance *, int from, Mode to, const char *function);
Status reset(Instance *);
Status set_experiment(Instance *, bool has_tolerance, double tolerance, double start_time);
Status exit_initialization(Instance *, const char *function);

/* states.c */
size_t state_size(void);
size_t serialized_size(void);
void clear_state(State *);
Status save_state(Instance *, void **saved);
Status restore_state(Instance *, const void *saved);
Status free_state(void **saved);
Status serialize_state(Instance *, const void *saved, void *bytes, size_t size);
Status deserialize_state(Instance *, const void *bytes, size_t size, void **saved);

/* variables.c: `types` has a bit for each Type that the calling function serves. */
enum {
    REAL = 1 << TYPE_REAL,
    INTEGER = 1 << TYPE_INTEGER,
    BOOLEAN = 1 << TYPE_BOOLEAN,
    ENUMERATION = 1 << TYPE_ENUMERATION
};
const Variable *find_variable(const Instance *, unsigned reference, unsigned types);
bool count_matches(const Instance *, const unsigned *references, size_t count, unsigned types,
                   size_t value_count);
Status refresh(Instance *, const Variable *);
Status set_value(Instance *, const Variable *, size_t element, double value);
Status set_input_derivative(Instance *, unsigned reference, int order, double value);
Status get_output_derivatives(Instance *, const unsigned *references, size_t count,
                              const int *orders, double *values);
Status get_directional_derivative(Instance *, const unsigned *unknowns, size_t unknown_count,
                                  const unsigned *knowns, size_t known_count, const double *seed,
                                  double *result);

/* The bodies of the FMI functions that get and set values of one C type. */
#define GET_VALUES(c_type, types)                                                                  \
    Instance *self = instance;                                                                     \
    Status worst = STATUS_OK;                                                                      \
    if (!count_matches(self, references, count, types, value_count)) return (int)STATUS_ERROR;     \
    for (size_t n = 0; n < count; n++) {                                                           \
        const Variable *variable = &model.variables[references[n]];                                \
        const Status status = refresh(self, variable);                                             \
        if (status == STATUS_ERROR) return (int)STATUS_ERROR;                                      \
        if (status > worst) worst = status;                                                        \
        for (size_t i = 0; i < variable->size; i++) {                                              \
            const double value = self->v[variable->slots[i]];                                      \
            *values++ = (c_type)((types) == REAL || fabs(value) < 0x1p31 ? value : 0);             \
        }                                                                                          \
    }                                                                                              \
    return (int)worst

#define SET_VALUES(types)                                                                          \
    if (!count_matches(instance, references, count, types, value_count)) return (int)STATUS_ERROR; \
    for (size_t n = 0; n < count; n++) {                                                           \
        const Variable *variable = &model.variables[references[n]];                                \
        for (size_t i = 0; i < variable->size; i++)                                                \
            if (set_value(instance, variable, i, (double)*values++)) return (int)STATUS_ERROR;     \
    }                                                                                              \
    return (int)STATUS_OK

/* exchange.c: Model Exchange. */
Status set_time(Instance *, double time, const char *function);
Status set_states(Instance *, const double *states, size_t count, const char *function);
Status get_states(Instance *, double *states, size_t count, const char *function);
Status get_derivatives(Instance *, double *derivatives, size_t count, const char *function);
Status get_nominals(Instance *, double *nominals, size_t count, const char *function);
Status get_indicators(Instance *, double *indicators, size_t count, const char *function);
Status next_event(Instance *, double *time, const char *function);

/* evaluation.c: those that return a bool leave the cause of a failure in `failed_loop`. */
bool run_stage(Instance *, const Stage *);
void outdate(Instance *, Known at_most);
bool evaluate(Instance *, Known wanted);
bool propagate_tangent(Instance *);
void seed_with_time(Instance *);
Status report_failed_loop(const Instance *, Status);
const char *name_of_slot(size_t slot);
Status check_assertions(Instance *);

/* algebra.c: matrices are stored by rows. */
bool lu_factor(double *matrix, size_t size, size_t *pivots);
void lu_solve(const double *factors, size_t size, const size_t *pivots, double *vector);
bool solve_loop(Instance *, const Loop *);
bool solve_loop_tangent(Instance *, const Loop *);

/* methods.c */
enum { STAGE_VECTORS = 10, MOST_SAMPLES = 7 };
typedef struct {
    double time, size, tolerance;
    double earliest, latest; /* The model is never evaluated outside these times. */
    double *states, *error;
    double *rates; /* With room after them for seven more vectors. */
    size_t sample_count; /* Of the indicators. The first is at the start. */
    double *fractions;   /* Of the step, at which they were taken. */
} Step;
bool move_to(Instance *, const Step *, double time);
bool dormand_prince(Instance *, Step *);
bool rodas(Instance *, Step *);

/* events.c */
typedef struct {
    double just_before, passed; /* Fractions of the step; infinite if no sign has changed. */
    bool may_be_hidden;
} Crossing;
double breakpoint_after(Instance *, double time);
bool read_indicators(Instance *, double *values);
bool take_sample(Instance *, Step *, double fraction);
void count_returns(Instance *, const Step *);
Crossing find_crossing(const Instance *, const Step *);

/* integrator.c */
void update_inputs(Instance *);
Status do_step(Instance *, double time, double step, const char *function);

/* For a function that this FMU does not offer. */
#define UNSUPPORTED return (int)report(instance, STATUS_ERROR, "%s is not supported.", __func__)

#endif
