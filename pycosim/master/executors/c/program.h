/* What layout.py hands over, and what every kind of operation needs. */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#define fchdir(folder) (-1)
#else
#include <unistd.h>
#define EXPORT __attribute__((visibility("default")))
#endif
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define INLINE static inline __attribute__((always_inline))

enum Kind {
    COPY, CONVERT, DISTURB, INVOKE, STEP_PYTHON, STEP_BLOCK,
    STEP_FMI2, STEP_FMI3, PLAIN_FMI2, PLAIN_FMI3
};
enum Call { IDLE, SET, STEP, GET, NOT_A_NUMBER };
enum Type { FLOAT64, FLOAT32, INT8, UINT8, INT16, UINT16, INT32, UINT32, INT64, BOOL };
enum Effect {
    BIAS, RAMP, GAIN, FREEZE, REPLACE, NOISE, DELAY, SINE,
    PROFILE_ADD, PROFILE_MULTIPLY, PROFILE_REPLACE
};
enum { FMI_WARNING = 1 };

typedef struct {
    int64_t now, stop;
    double stop_time, ticks_per_second;
    volatile int32_t pause, activity;
} Clock;

typedef struct {
    int64_t period, begun, due;
    double t, dt, end_time;
    int64_t active;
} Rate;

typedef struct {
    const int64_t *sources, *targets;
    int64_t count;
} Copy;

typedef struct {
    int64_t source, target;
    double gain, offset;
} Convert;

typedef struct {
    int64_t effect, cell, at_end, gated_at_start, start, end;
    int64_t state, delay, spacing, capacity, points;
    uint64_t noise_key;
    double value, probability, frequency;
    const double *times, *values;
} Disturb;

/* Adjacent cells, and a place for the same values in a component's own type. */
typedef struct {
    double *cells;
    void *typed;
    int32_t size, type;
} Values;

typedef struct {
    void (*function)(void);
    const uint32_t *references;
    size_t count;
    Values values; /* for FLOAT64, `typed` is `cells` itself */
} Transfer;

/* A variable of a block. The other pointers are NULL for a scalar. */
typedef struct {
    void *name;
    Values values;
    void *array;        /* Python: the array of ours whose data is `values.typed` */
    void *own, *in_own; /* an output's array as the block first made it, and its data */
} Attribute;

typedef struct {
    double last_successful_time;
    bool event_handling_needed, terminate, early_return;
} StepFlags;

typedef struct {
    int32_t activity, setters, getters;
    int32_t home, scratch; /* working folders during and after a block's step, or -1 */
    void *instance; /* an FMU's, or the block */
    void (*do_step)(void);
    union {
        const Transfer *transfers; /* the setters, then the getters */
        const Attribute *attributes;
    };
    const double *checked, *checked_end;
    StepFlags *flags;
    double *seconds; /* NULL unless profiling */
    void *advance;   /* Python: advance(t, dt), or a block's step(t, dt) */
    void *resolve;   /* Python: resolve(call, status), when something is amiss */
} Step;

typedef struct {
    int32_t kind, alike;
    const Rate *rate;
    union {
        Copy copy;
        Convert convert;
        Step step;
        const Disturb *disturb;
        void *function;
    };
} Operation;

typedef struct {
    const Rate *rate;
    const int64_t *sources;
    int64_t count, capacity, stride;
    double *ring;
    int64_t *counters; /* written, taken */
} Stream;

typedef struct {
    void *(*call)(void *, const char *, ...);
    void (*drop)(void *);
    void *(*release_lock)(void);
    void (*take_lock)(void *);
    void *(*get_attribute)(void *, void *);
    int (*set_attribute)(void *, void *, void *);
    int (*set_item)(void *, void *, void *);
    void *(*from_double)(double);
    void *(*from_long)(long);
    void *(*from_bool)(long);
    double (*as_double)(void *);
    void *(*error)(void);
    void (*clear_error)(void);
    void *ellipsis;
} Interpreter;

typedef struct {
    Interpreter python;
    Clock *clock;
    double *cells;
    uint64_t seed;
    Rate **rates;
    const Stream *streams;
    const Operation *operations;
    int64_t rate_count, stream_count, operation_count;
} Program;

/* The interpreter's lock is given up for FMUs and taken back for Python, each only when needed. */
typedef struct {
    const Interpreter *python;
    void *released;
} Lock;

INLINE void release(Lock *lock) {
    if (RARELY(!lock->released)) lock->released = lock->python->release_lock();
}

INLINE void take(Lock *lock) {
    if (lock->released) lock->python->take_lock(lock->released);
    lock->released = NULL;
}

/* Like every bool below, false means that Python has raised, and the program must return. */
INLINE bool succeeded(Lock *lock, void *result) {
    if (result) lock->python->drop(result);
    return result != NULL;
}

INLINE bool call_python(Lock *lock, void *function, const Rate *rate) {
    take(lock);
    return succeeded(lock, lock->python->call(function, "dd", rate->t, rate->dt));
}

static bool resolve(Lock *lock, const Step *step, int call, int status) {
    take(lock);
    return succeeded(lock, lock->python->call(step->resolve, "ii", call, status));
}

#define INTEGER_TYPES(X) \
    X(INT8, int8_t) X(UINT8, uint8_t) X(INT16, int16_t) X(UINT16, uint16_t) \
    X(INT32, int32_t) X(UINT32, uint32_t) X(INT64, int64_t) X(BOOL, bool)
#define FOR_EACH(values, statement) for (int32_t i = 0; i < (values)->size; i++) statement; break;

static void narrow(const Values *values) {
    const double *cells = values->cells;
    switch (values->type) {
#define X(name, type) \
    case name: FOR_EACH(values, ((type *)values->typed)[i] = (type)(int64_t)cells[i])
        INTEGER_TYPES(X)
#undef X
    case FLOAT32: FOR_EACH(values, ((float *)values->typed)[i] = (float)cells[i])
    case FLOAT64: FOR_EACH(values, ((double *)values->typed)[i] = cells[i])
    }
}

static void widen(const Values *values, const void *typed) {
    switch (values->type) {
#define X(name, type) case name: FOR_EACH(values, values->cells[i] = (double)((const type *)typed)[i])
        INTEGER_TYPES(X) X(FLOAT32, float) X(FLOAT64, double)
#undef X
    }
}

static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

INLINE bool check_outputs(Lock *lock, const Step *step) {
    for (const double *cell = step->checked; cell < step->checked_end; cell++)
        if (RARELY(isnan(*cell))) return resolve(lock, step, NOT_A_NUMBER, 0);
    return true;
}
