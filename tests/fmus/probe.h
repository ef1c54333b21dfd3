/* A model for testing importers, shared by fmi1.c, fmi2.c and fmi3.c. probe.py describes it.
 *
 *     y = gain u + offset        der(x) = rate x + u        x := 0 when x > ceiling
 *
 * It refuses any call that the standard forbids, and misbehaves as its parameter `fault` says. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { INSTANTIATED = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT = 8, RUNNING = 16, ENDED = 32 };
enum { NO_FAULT, SEGFAULT, ABORT, HANG, EXIT, FAIL, FAIL_FATALLY, END_RUN, REFUSE_STEPS, LITTER,
       CHATTY, NO_LICENCE, RETURN_EARLY, FIXED_STEP, STEP_EVENT, ENDLESS_EVENT, FORGET_GAIN };
enum { U, Y, X, DER_X, TIME, SHARED, RESOURCE, RESETS, TICKS, STEP_EVENTS, SAMPLES, TRIGGERS, HELD,
       GAIN, OFFSET, RATE, X0, CEILING, PERIOD, LONGEST_STEP, FAULT, FAULT_TIME, SIZE, LABEL,
       SAMPLE, TRIGGER, OVERFLOW, VECTOR_IN, VECTOR_OUT, TEXT_IN, TEXT_OUT,
       ECHOES = 40, /* From here on, each odd reference repeats the discrete input before it. */
       COUNT = 80 };

typedef struct {
    long double v[COUNT]; /* Wide enough for a 64-bit integer. */
    double vector[16], slope, stop, interval;
    char label[256], text[256], bytes[16];
    int mode;
} State;

typedef struct {
    State s;
    char name[128], answer[512];
    int co_simulation, event_mode, logs_errors, logs_calls;
    void *environment;
    void (*logger)();
} Probe;

#if FMI_VERSION == 3
#define SAY(p, status, ...) do { char line[512]; snprintf(line, sizeof line, __VA_ARGS__); \
        (p)->logger((p)->environment, status, "probe", line); } while (0)
#else
#define SAY(p, status, ...) (p)->logger((p)->environment, (p)->name, status, "probe", __VA_ARGS__)
#endif
#define REQUIRE(p, condition) do { if (corrupt) abort(); if (!(condition)) { \
        SAY(p, ERROR, "%s is not allowed: %s", __func__, #condition); return ERROR; } } while (0)
#define IN_MODE(p, modes) REQUIRE(p, (p)->s.mode & (modes))

static double shared; /* The time that all instances of this library have stepped. */
static int corrupt;

/* Like many exports, it does not decode the URI of its resources. */
static Probe *create(const char *name, const char *location, const char *rest, int co_simulation) {
    Probe *p = calloc(1, sizeof *p);
    char path[1024];
    double value = -1;
    snprintf(p->name, sizeof p->name, "%s", name);
    snprintf(path, sizeof path, "%s%s", location + (strncmp(location, "file://", 7) ? 0 : 7), rest);
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%lf", &value) != 1) value = -1;
    if (file) fclose(file);
    p->co_simulation = co_simulation;
    p->s = (State){.mode = INSTANTIATED, .stop = INFINITY};
    p->s.v[RESOURCE] = value, p->s.v[GAIN] = 1, p->s.v[SIZE] = 3;
    p->s.v[CEILING] = p->s.v[LONGEST_STEP] = 1e9;
    return p;
}

static int listen(Probe *p, int on, size_t count, const char **categories) {
    p->logs_errors = p->logs_calls = on && !count;
    for (size_t i = 0; i < count; i++)
        *(strcmp(categories[i], "logStatusError") ? &p->logs_calls : &p->logs_errors) = on;
    return OK;
}

static long double value_of(Probe *p, unsigned reference) {
    long double *v = p->s.v;
    switch (reference) {
    case Y: return (double)v[GAIN] * (double)v[U] + (double)v[OFFSET];
    case DER_X: return v[RATE] * v[X] + v[U];
    case SHARED: return shared;
    default: return v[reference >= ECHOES ? reference & ~1u : reference];
    }
}

static int may_set(Probe *p, unsigned reference) {
    int mode = p->s.mode;
    if (reference == SIZE) return mode == CONFIGURING;
    if (reference == U || reference == VECTOR_IN) return mode != ENDED;
    if (reference == GAIN || reference == TEXT_IN || reference >= ECHOES) {
        int needs_event = FMI_VERSION > 1 && (!p->co_simulation || p->event_mode);
        return mode != ENDED && !(mode == RUNNING && needs_event);
    }
    return reference >= GAIN && reference <= LABEL && mode == INSTANTIATED;
}

#define GET_VALUES(p, references, count, values) do { IN_MODE(p, ~INSTANTIATED); \
        for (size_t i = 0; i < count; i++) values[i] = value_of(p, references[i]); \
        return OK; } while (0)
#define SET_VALUES(p, references, count, values) do { for (size_t i = 0; i < count; i++) { \
            REQUIRE(p, may_set(p, references[i])); (p)->s.v[references[i]] = values[i]; } \
        return OK; } while (0)

/* The answer is valid only until the next call, as the standard allows. */
static int get_strings(Probe *p, const unsigned *references, size_t count, const char **values) {
    snprintf(p->answer, sizeof p->answer, "%s%s", p->s.label, p->s.text);
    for (size_t i = 0; i < count; i++)
        values[i] = references[i] == TEXT_OUT ? p->answer
                  : references[i] == LABEL ? p->s.label : p->s.text;
    return OK;
}

static int set_strings(Probe *p, const unsigned *references, size_t count, const char *const *values) {
    for (size_t i = 0; i < count; i++) {
        REQUIRE(p, may_set(p, references[i]));
        snprintf(references[i] == LABEL ? p->s.label : p->s.text, 256, "%s", values[i]);
    }
    return OK;
}

static void litter(Probe *p) {
    FILE *file = p->s.v[FAULT] == LITTER ? fopen("dsfinal.txt", "w") : NULL;
    if (file) fclose(file);
}

static int enter_initialization(Probe *p) {
    IN_MODE(p, INSTANTIATED);
    p->s.mode = INITIALIZING, p->s.v[X] = p->s.v[X0];
    if (p->s.v[FAULT] == FORGET_GAIN) p->s.v[GAIN] = 1;
    litter(p);
    return OK;
}

static int exit_initialization(Probe *p) {
    IN_MODE(p, INITIALIZING);
    if (p->s.v[FAULT] == NO_LICENCE) {
        if (p->logs_errors || FMI_VERSION == 1) /* Silent unless asked, as FMI 3 demands. */
            SAY(p, ERROR, "License checkout failed for feature %s", "probe_runtime");
        return ERROR;
    }
    p->s.v[HELD] = p->s.v[U];
    p->s.mode = p->co_simulation && !p->event_mode ? RUNNING : EVENT;
    return OK;
}

static int change_mode(Probe *p, int from, int to) {
    IN_MODE(p, from);
    p->s.mode = to;
    return OK;
}

static int terminate(Probe *p) {
    litter(p);
    return change_mode(p, EVENT | RUNNING, ENDED);
}

static int due(Probe *p, int fault, double time) {
    return p->s.v[FAULT] == fault && time > p->s.v[FAULT_TIME] + 1e-9;
}

static int misbehave(Probe *p, double time) {
    litter(p);
    if (p->logs_calls) SAY(p, OK, "called at %g", time);
    if (due(p, SEGFAULT, time)) *(volatile int *)8 = 0;
    if (due(p, ABORT, time)) abort();
    if (due(p, EXIT, time)) _exit(7);
    if (due(p, HANG, time)) { /* It tells the test which process hangs, in the file `label`. */
        FILE *file = fopen(p->s.label, "w");
        if (file) fprintf(file, "%d\n", (int)getpid()), fclose(file);
        for (int i = 0; i < 1200; i++) usleep(100000);
    }
    if (due(p, CHATTY, time)) SAY(p, WARNING, "%s is at %.1f \xb0" "C, 100%%", p->name, 21.5);
    if (due(p, FAIL, time) || due(p, FAIL_FATALLY, time)) {
        SAY(p, ERROR, "the pressure is %d bar; see #r2#", -3);
        p->s.mode = ENDED, corrupt = p->s.v[FAULT] == FAIL_FATALLY;
        return corrupt ? FATAL : ERROR;
    }
    return OK;
}

/* The exact solution over a step. The input's slope counts only when the rate is zero. */
static void advance(Probe *p, double dt) {
    long double *v = p->s.v;
    double x = v[X], u = v[U], rate = v[RATE];
    v[X] = rate ? (x + u / rate) * exp(rate * dt) - u / rate : x + (u + p->s.slope * dt / 2) * dt;
    v[TIME] += dt, shared += dt;
}

/* In FMI 1 and 2, a step that is too long gets as far as it can. */
static int do_step(Probe *p, double t, double dt, int *ended) {
    long double *v = p->s.v;
    IN_MODE(p, RUNNING);
    REQUIRE(p, fabs(t - (double)v[TIME]) < 1e-9 && dt > 0 && t + dt <= p->s.stop);
    REQUIRE(p, v[FAULT] != FIXED_STEP || fabs(dt - (double)v[PERIOD]) < 1e-12);
    int status = misbehave(p, t + dt);
    if (status != OK) return status;
    if ((*ended = due(p, END_RUN, t + dt))) dt = v[FAULT_TIME] - t;
    if (due(p, REFUSE_STEPS, t + dt)) return DISCARD;
    if (dt > v[LONGEST_STEP] + 1e-12) {
        if (FMI_VERSION < 3) advance(p, v[LONGEST_STEP]);
        return DISCARD;
    }
    advance(p, dt);
    return *ended && FMI_VERSION < 3 ? DISCARD : OK;
}

static int set_time(Probe *p, double time) {
    IN_MODE(p, EVENT | RUNNING | (FMI_VERSION == 1 ? INSTANTIATED : 0));
    REQUIRE(p, time <= p->s.stop);
    p->s.v[TIME] = time;
    return OK;
}

static int set_state(Probe *p, const double *x) {
    IN_MODE(p, RUNNING);
    p->s.v[X] = *x;
    return OK;
}

static int get_one(Probe *p, long double value, double *result, size_t count) {
    REQUIRE(p, count == 1);
    *result = value;
    return OK;
}

static int get_derivative(Probe *p, double *result, size_t count) {
    int status = misbehave(p, p->s.v[TIME]);
    return status == OK ? get_one(p, value_of(p, DER_X), result, count) : status;
}

static int wants_step_event(Probe *p) {
    return due(p, STEP_EVENT, p->s.v[TIME]) && !p->s.v[STEP_EVENTS];
}

/* One round of an event. Returns the time of the next, or 0 if none is due. */
static double update(Probe *p, int *again, int *ended) {
    long double *v = p->s.v;
    if (v[X] >= v[CEILING]) v[X] = 0, v[RESETS]++;
    if (v[PERIOD] && (double)v[TIME] >= (double)((v[TICKS] + 1) * v[PERIOD])) v[TICKS]++;
    v[STEP_EVENTS] += wants_step_event(p);
    *again = v[FAULT] == ENDLESS_EVENT;
    *ended = v[FAULT] == END_RUN && v[TIME] >= v[FAULT_TIME];
    return v[FAULT] == END_RUN ? v[FAULT_TIME] : (v[TICKS] + 1) * v[PERIOD];
}

static int copy_state(void *to, const void *from) {
    memcpy(to, from, sizeof(State));
    return OK;
}

static int new_state(void **state, const void *from) {
    return copy_state(*state = realloc(*state, sizeof(State)), from);
}

static int free_state(void **state) {
    free(*state), *state = NULL;
    return OK;
}

static void destroy(Probe *p) {
    if (corrupt) abort();
    free(p);
}
