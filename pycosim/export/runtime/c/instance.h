/* What FMI 2 and 3 share: an instance whose calls all go to one Python function, in bridge.py. */
#define _GNU_SOURCE
#include <math.h>
#include <stdint.h>

#include "python.h"

/* The standard fixes the parameters, needed or not. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

enum { STATUS_OK = 0, STATUS_ERROR = 3 };

typedef struct Instance Instance;

/* bridge.py mirrors the first five members. */
struct Instance {
    int (*forward)(Instance *, const char *method, const char *type, const void *references,
                   size_t count, const void *values, size_t size);
    void (*log)(const Instance *, int status, const char *category, const char *text);
    char *name;
    const char *resources, *token; /* valid only while it is being created */
    void *environment;
    void (*logger)(void);
    double time;
    bool has_ended;
};

/* A saved state is already serialized. */
typedef struct {
    size_t size;
    char bytes[];
} State;

static int transfer(Instance *self, const char *method, const char *type, const void *references,
                    size_t count, const void *values, size_t size) {
    return self ? self->forward(self, method, type, references, count, values, size) : STATUS_ERROR;
}

static int call(Instance *self, const char *method, const void *values, size_t size) {
    return transfer(self, method, "", NULL, 0, values, size);
}

static int unsupported(const Instance *self, const char *function) {
    char text[128];
    snprintf(text, sizeof text, "This FMU does not offer %s.", function);
    if (self) self->log(self, STATUS_ERROR, "error", text);
    return STATUS_ERROR;
}

#define UNSUPPORTED return unsupported(instance, __func__)

static void release(Instance *self) {
    if (self && self->forward) call(self, "free", NULL, 0);
    if (self) free(self->name);
    free(self);
}

static Instance *create(const Instance *importer) {
    Instance *self = malloc(sizeof *self);
    if (!self) return NULL;
    *self = *importer;
    self->name = strdup(importer->name ? importer->name : "");
    char statement[160], problem[2 * PATH_SIZE] = "The importer gave no resource location.";
    snprintf(statement, sizeof statement,
             "__import__('importlib').import_module('pycosim.export.runtime.bridge').connect(%llu)",
             (unsigned long long)(uintptr_t)self);
    if (!self->resources || !run_python(self->resources, statement, problem, sizeof problem))
        self->log(self, STATUS_ERROR, "error", problem);
    if (self->forward) return self;
    release(self);
    return NULL;
}

static int set_times(Instance *self, double start_time, bool has_stop_time, double stop_time) {
    return call(self, "set_times", (double[]){start_time, has_stop_time ? stop_time : INFINITY}, 2);
}

static int step(Instance *self, double time, double length) {
    double values[] = {time, length, NAN}; /* The last becomes the time at which a run ends. */
    const int status = call(self, "step", values, 3);
    if (status != STATUS_OK) return status;
    self->has_ended = !isnan(values[2]);
    self->time = self->has_ended ? values[2] : time + length;
    return status;
}

static int free_state(void **saved) {
    if (!saved) return STATUS_OK;
    free(*saved);
    *saved = NULL;
    return STATUS_OK;
}

static int deserialize_state(const void *bytes, size_t size, void **saved) {
    State *state = malloc(sizeof *state + size);
    if (!state) return STATUS_ERROR;
    memcpy(state->bytes, bytes, state->size = size);
    *saved = state;
    return STATUS_OK;
}

static int serialize_state(const State *state, void *bytes, size_t size) {
    if (!state || size < state->size) return STATUS_ERROR;
    memcpy(bytes, state->bytes, state->size);
    return STATUS_OK;
}

static int measure_state(const State *state, size_t *size) {
    if (state) *size = state->size;
    return state ? STATUS_OK : STATUS_ERROR;
}

static int save_state(Instance *self, void **saved) {
    size_t place[2]; /* an address and a size */
    const int status = call(self, "save", place, 2);
    if (status != STATUS_OK) return status;
    free_state(saved);
    return deserialize_state((const void *)place[0], place[1], saved);
}

static int restore_state(Instance *self, const State *state) {
    return state ? call(self, "restore", state->bytes, state->size) : STATUS_ERROR;
}
