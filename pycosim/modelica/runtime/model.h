/* What a generated model gives the runtime.

   All of an instance's numbers are in one array, `v`, whose places are called slots. It begins with
   time and the solver's options, then the states, their derivatives, the inputs, for each state
   whether the importer has set it, and the values that it set. */
#ifndef PYCOSIM_MODEL_H
#define PYCOSIM_MODEL_H

#include <stdbool.h>
#include <stddef.h>

enum { SLOT_TIME, SLOT_TOLERANCE, SLOT_STIFF, SLOT_STATES };
#define SLOT_DERIVATIVES (SLOT_STATES + model.state_count)
#define SLOT_INPUTS (SLOT_DERIVATIVES + model.state_count)
#define SLOT_IS_GIVEN (SLOT_INPUTS + model.input_count)
#define SLOT_GIVEN (SLOT_IS_GIVEN + model.state_count)

typedef enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN, TYPE_ENUMERATION } Type;

/* The first four can be set, and the first three can be read with no evaluation. */
typedef enum {
    ACCESS_INPUT,
    ACCESS_TUNABLE,
    ACCESS_FIXED,
    ACCESS_STATE,
    ACCESS_CONSTANT,
    ACCESS_CALCULATED,
    ACCESS_COMPUTED,
    ACCESS_INDICATOR
} Access;

typedef struct {
    const char *name;
    Type type;
    Access access;
    size_t size;
    const size_t *slots;
} Variable;

/* Equations that must be solved together, for the values in `slots`. */
typedef struct {
    size_t size;
    const size_t *slots;
    bool is_linear;
    void (*evaluate)(const double *v, double *residual_then_jacobian_rows);
    void (*tangent)(const double *v, const double *dv, double *residual_change);
    void (*bounds)(const double *v, double *min_then_max_of_each); /* NULL if there are none. */
    const char *label;
} Loop;

/* Solve the loops in order, then assign. `tangent` carries changes `dv` through `assign`. */
typedef struct {
    size_t loop_count;
    const Loop *loops;
    void (*assign)(double *v);
    void (*tangent)(const double *v, double *dv);
} Stage;

/* An assertion, which holds while its slot is not zero. */
typedef struct {
    size_t slot;
    bool is_warning;
    const char *message;
} Check;

typedef struct {
    const char *token;
    const char *layout; /* Of a serialized state: see states.c. */
    double tolerance;
    size_t slot_count, state_count, input_count, variable_count, check_count, saved_count;
    size_t breakpoint_count, felt_breakpoint_count; /* Those that a derivative feels come first. */
    size_t indicator_count, largest_loop;
    const double *starts, *nominals; /* By slot. */
    const Variable *variables;       /* By value reference. */
    const Check *checks;
    const size_t *saved;       /* The slots of a serialized state. */
    const size_t *breakpoints; /* Slots holding the times at which an equation switches next. */
    const size_t *indicators;  /* Slots whose sign changes where a derivative switches. */
    Stage guesses;             /* Where the iteration of each loop begins. */
    Stage initial;             /* The states at the start. */
    Stage prepare;             /* All that depends on parameters alone. */
    Stage derivatives;
    Stage assertions;
    Stage outputs;  /* Every variable, the derivatives among them. */
    Stage instants; /* The breakpoints. */
    Stage switches; /* The indicators. */
} Model;

extern const Model model;

#endif
