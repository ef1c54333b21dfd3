/* The compiled inner loop. It runs the operations of operations.py exactly as python.py and
 * faults.py do; native.py lays out the structures. It needs no header of Python or FMI: every
 * function it calls arrives as a pointer. */

#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define INLINE static inline __attribute__((always_inline))

enum Kind { COPY, CONVERT, DISTURB, INVOKE, STEP_PYTHON, STEP_FMI2, STEP_FMI3, PLAIN_FMI2, PLAIN_FMI3 };
enum Call { IDLE, SET, STEP, GET, NOT_A_NUMBER };
enum Type { FLOAT64, FLOAT32, INT8, UINT8, INT16, UINT16, INT32, UINT32, BOOL };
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
    int64_t effect, cell, at_end, start, end, state, delay, spacing, capacity, points;
    uint64_t noise_key;
    double value, probability, frequency;
    const double *times, *values;
} Disturb;

typedef struct {
    void (*function)(void);
    const uint32_t *references;
    double *cells;
    void *converted; /* the values in the FMU's type; `cells` itself for FLOAT64 */
    int32_t count, size, type;
} Transfer;

typedef struct {
    double last_successful_time;
    bool event_handling_needed, terminate, early_return;
} StepFlags;

typedef struct {
    int32_t activity, setters, getters;
    void *instance;
    void (*do_step)(void);
    const Transfer *transfers; /* the setters, then the getters */
    const double *checked, *checked_end;
    StepFlags *flags;
    double *seconds; /* NULL unless profiling */
    void *advance;   /* Python: advance(t, dt), for a unit that is no FMU */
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
    if (!succeeded(lock, lock->python->call(step->resolve, "ii", call, status))) return false;
    release(lock);
    return true;
}

/* ---- Faults ---- */

static uint64_t mix(uint64_t bits) {
    bits += 0x9E3779B97F4A7C15u;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
    return bits ^ (bits >> 31);
}

static double uniform(uint64_t key, int64_t tick, uint64_t draw) {
    return (double)((mix(mix(key ^ mix((uint64_t)tick)) + draw) >> 11) + 1) / 0x1p53;
}

static double delayed(const Disturb *fault, double *state, double tick, double x) {
#define ENTRY(number) (state + 2 + 2 * ((number) % fault->capacity))
    int64_t count = (int64_t)state[0], used = (int64_t)state[1];
    if (count == 0 || tick >= ENTRY(count - 1)[0] + (double)fault->spacing) {
        ENTRY(count)[0] = tick;
        count++;
    }
    if (ENTRY(count - 1)[0] == tick) ENTRY(count - 1)[1] = x;
    while (used + 1 < count && ENTRY(used + 1)[0] <= tick - (double)fault->delay) used++;
    state[0] = (double)count;
    state[1] = (double)used;
    return fault->delay == 0 ? x : ENTRY(used)[1];
#undef ENTRY
}

static double profile(const Disturb *fault, double elapsed) {
    int64_t after = 0, beyond = fault->points;
    while (after < beyond) {
        int64_t middle = (after + beyond) / 2;
        if (elapsed < fault->times[middle]) beyond = middle;
        else after = middle + 1;
    }
    if (after == 0) return fault->values[0];
    const double *t = fault->times + after - 1, *v = fault->values + after - 1;
    if (after == fault->points) return v[0];
    return v[0] + (v[1] - v[0]) * ((elapsed - t[0]) / (t[1] - t[0]));
}

static void disturb(const Disturb *fault, const Rate *rate, const Program *program) {
    const double two_pi = 6.283185307179586;
    int64_t tick = fault->at_end ? rate->due : rate->begun;
    double *x = program->cells + fault->cell, *state = program->cells + fault->state;
    double earlier = fault->effect == DELAY ? delayed(fault, state, (double)tick, *x) : 0.0;
    if (tick < fault->start || tick >= fault->end) return;
    double elapsed = (double)(tick - fault->start) / program->clock->ticks_per_second;
    uint64_t key = fault->noise_key ^ mix(program->seed);
    switch ((enum Effect)fault->effect) {
    case BIAS: *x += fault->value; break;
    case RAMP: *x += fault->value * elapsed; break;
    case GAIN: *x *= fault->value; break;
    case FREEZE:
        if ((double)tick <= state[0]) {
            state[0] = (double)tick;
            state[1] = *x;
        }
        *x = state[1];
        break;
    case REPLACE:
        if (uniform(key, tick, 0) <= fault->probability) *x = fault->value;
        break;
    case NOISE: {
        double radius = sqrt(-2.0 * log(uniform(key, tick, 0)));
        *x += fault->value * (radius * cos(two_pi * uniform(key, tick, 1)));
        break;
    }
    case DELAY: *x = earlier; break;
    case SINE: *x += fault->value * sin(fault->frequency * elapsed); break;
    case PROFILE_ADD: *x += profile(fault, elapsed); break;
    case PROFILE_MULTIPLY: *x *= profile(fault, elapsed); break;
    case PROFILE_REPLACE: *x = profile(fault, elapsed); break;
    }
}

/* ---- FMUs ---- */

#define INTEGER_TYPES(X) \
    X(INT8, int8_t) X(UINT8, uint8_t) X(INT16, int16_t) X(UINT16, uint16_t) \
    X(INT32, int32_t) X(UINT32, uint32_t) X(BOOL, bool)

static void narrow(const Transfer *transfer) {
    for (int32_t i = 0; i < transfer->size; i++) {
        switch (transfer->type) {
#define X(name, type) \
    case name: ((type *)transfer->converted)[i] = (type)(int64_t)transfer->cells[i]; break;
            INTEGER_TYPES(X)
#undef X
        case FLOAT32: ((float *)transfer->converted)[i] = (float)transfer->cells[i]; break;
        }
    }
}

static void widen(const Transfer *transfer) {
    for (int32_t i = 0; i < transfer->size; i++) {
        switch (transfer->type) {
#define X(name, type) case name: transfer->cells[i] = ((type *)transfer->converted)[i]; break;
            INTEGER_TYPES(X) X(FLOAT32, float)
#undef X
        }
    }
}

typedef int Fmi2Transfer(void *, const uint32_t *, size_t, void *);
typedef int Fmi3Transfer(void *, const uint32_t *, size_t, void *, size_t);
typedef int Fmi2DoStep(void *, double, double, int);
typedef int Fmi3DoStep(void *, double, double, bool, bool *, bool *, bool *, double *);

INLINE unsigned transfer_values(const Transfer *each, void *instance, bool fmi3) {
    size_t count = (size_t)each->count, size = (size_t)each->size;
    return (unsigned)(fmi3
        ? ((Fmi3Transfer *)each->function)(instance, each->references, count, each->converted, size)
        : ((Fmi2Transfer *)each->function)(instance, each->references, count, each->converted));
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

/* A `plain` FMU has one setter and one getter, both FLOAT64, and is not being profiled. Most are,
 * and with that known at compile time the loops and tests here fall away. */
INLINE bool step_fmu(Lock *lock, Clock *clock, const Step *step, const Rate *rate, bool fmi3,
                     bool plain) {
    const Transfer *each = step->transfers;
    const bool timed = !plain && step->seconds;
    unsigned status;

    clock->activity = step->activity + SET;
    for (const Transfer *end = each + (plain ? 1 : step->setters); each < end; each++) {
        if (!plain && each->type != FLOAT64) narrow(each);
        status = transfer_values(each, step->instance, fmi3);
        if (RARELY(status > FMI_WARNING) && !resolve(lock, step, SET, (int)status)) return false;
    }

    /* The last argument of each says that no state from before this step will be restored. */
    clock->activity = step->activity + STEP;
    if (timed) *step->seconds -= seconds_now();
    bool flagged = false;
    if (fmi3) {
        StepFlags *flags = step->flags;
        flags->event_handling_needed = flags->terminate = flags->early_return = false;
        status = (unsigned)((Fmi3DoStep *)step->do_step)(
            step->instance, rate->t, rate->dt, true, &flags->event_handling_needed,
            &flags->terminate, &flags->early_return, &flags->last_successful_time);
        flagged = flags->event_handling_needed || flags->terminate || flags->early_return;
    } else {
        status = (unsigned)((Fmi2DoStep *)step->do_step)(step->instance, rate->t, rate->dt, 1);
    }
    if (timed) *step->seconds += seconds_now();
    if (RARELY(status > FMI_WARNING || flagged) && !resolve(lock, step, STEP, (int)status))
        return false;

    clock->activity = step->activity + GET;
    for (const Transfer *end = each + (plain ? 1 : step->getters); each < end; each++) {
        status = transfer_values(each, step->instance, fmi3);
        if (RARELY(status > FMI_WARNING) && !resolve(lock, step, GET, (int)status)) return false;
        if (!plain && each->type != FLOAT64) widen(each);
    }
    return check_outputs(lock, step);
}

/* Steps `op` and the `alike` operations after it, which have its kind and rate. Returns the last. */
#define DEFINE_STEPPER(name, fmi3, plain) \
    static const Operation *name(Lock *lock, Clock *clock, const Operation *op) { \
        const Rate *rate = op->rate; \
        for (const Operation *last = op + op->alike;; op++) { \
            if (!step_fmu(lock, clock, &op->step, rate, fmi3, plain)) return NULL; \
            if (op == last) return op; \
        } \
    }
DEFINE_STEPPER(step_fmi2, false, false)
DEFINE_STEPPER(step_fmi3, true, false)
DEFINE_STEPPER(step_plain_fmi2, false, true)
DEFINE_STEPPER(step_plain_fmi3, true, true)

static const Operation *(*const STEPPERS[])(Lock *, Clock *, const Operation *) = {
    [STEP_FMI2] = step_fmi2, [STEP_FMI3] = step_fmi3,
    [PLAIN_FMI2] = step_plain_fmi2, [PLAIN_FMI3] = step_plain_fmi3,
};

/* ---- Instants ---- */

INLINE bool run_operations(Lock *lock, const Program *program) {
    double *cells = program->cells;
    Clock *clock = program->clock;
    const Operation *end = program->operations + program->operation_count;
    for (const Operation *op = program->operations; op < end; op++) {
        if (!op->rate->active) continue;
        if (op->kind >= STEP_FMI2) {
            release(lock);
            if (!(op = STEPPERS[op->kind](lock, clock, op))) return false;
        } else if (op->kind == COPY) {
            const Copy copy = op->copy;
            for (int64_t i = 0; i < copy.count; i++) cells[copy.targets[i]] = cells[copy.sources[i]];
        } else if (op->kind == STEP_PYTHON) {
            clock->activity = op->step.activity + STEP;
            if (!call_python(lock, op->step.advance, op->rate)) return false;
            if (!check_outputs(lock, &op->step)) return false;
        } else if (op->kind == CONVERT) {
            const Convert *convert = &op->convert;
            cells[convert->target] = convert->gain * cells[convert->source] + convert->offset;
        } else if (op->kind == DISTURB) {
            disturb(op->disturb, op->rate, program);
        } else if (!call_python(lock, op->function, op->rate)) {
            return false;
        }
    }
    clock->activity = IDLE;
    return true;
}

INLINE void begin_instant(const Program *program) {
    const Clock *clock = program->clock;
    for (int64_t i = 0; i < program->rate_count; i++) {
        Rate *rate = program->rates[i];
        rate->active = rate->due == clock->now;
        if (!rate->active) continue;
        bool last = clock->now + rate->period >= clock->stop;
        rate->begun = clock->now;
        rate->t = rate->end_time;
        rate->due = last ? clock->stop : clock->now + rate->period;
        rate->end_time = last ? clock->stop_time : (double)rate->due / clock->ticks_per_second;
        rate->dt = (double)(rate->due - rate->begun) / clock->ticks_per_second;
        if (last && rate->t + rate->dt > clock->stop_time) rate->dt = clock->stop_time - rate->t;
    }
}

/* Returns whether every stream has room for another row. */
INLINE bool end_instant(const Program *program) {
    int64_t now = program->rates[0]->due;
    for (int64_t i = 1; i < program->rate_count; i++)
        if (program->rates[i]->due < now) now = program->rates[i]->due;
    program->clock->now = now;

    bool room = true;
    for (int64_t i = 0; i < program->stream_count; i++) {
        const Stream stream = program->streams[i];
        if (stream.rate->due != now) continue;
        int64_t written = stream.counters[0];
        double *row = stream.ring + written % stream.capacity;
        row[0] = stream.rate->end_time;
        for (int64_t j = 0; j < stream.count; j++)
            row[(j + 1) * stream.stride] = program->cells[stream.sources[j]];
        /* Another process may be reading: the row must be whole before it counts. */
        __atomic_store_n(&stream.counters[0], written + 1, __ATOMIC_RELEASE);
        int64_t taken = __atomic_load_n(&stream.counters[1], __ATOMIC_ACQUIRE);
        if (written + 1 - taken >= stream.capacity) room = false;
    }
    return room;
}

EXPORT void run_once(const Program *program) {
    Lock lock = {&program->python, NULL};
    run_operations(&lock, program);
    take(&lock);
}

EXPORT void run_loop(const Program *program, int64_t until) {
    Lock lock = {&program->python, NULL};
    while (program->clock->now < until) {
        begin_instant(program);
        if (!run_operations(&lock, program)) break;
        if (!end_instant(program) || program->clock->pause) break;
    }
    take(&lock);
}
