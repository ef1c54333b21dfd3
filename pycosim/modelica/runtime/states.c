/* Saved states. In memory, one is a copy of the instance's State.

   A serialized one must outlive the compiler that made this FMU, so it holds only what the Modelica
   model names, and none of the compiler's own slots. It is the model's layout, a hash of those
   names, followed by little-endian doubles:

     the format's number, then the other members of the header below
     the slots in `model.saved`
     for each input, its slope; then each curvature; then whether each was carried over

   Checkpoints hold these bytes. A change needs a new number, and the old format must still load. */
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

enum { FORMAT = 1, LAYOUT_LENGTH = 32 };

typedef struct {
    char layout[LAYOUT_LENGTH];
    double format, is_co_simulation, mode, known, is_interpolating, has_warned_of_effort;
    double tolerance, step_size, earliest, latest;
} Header;

size_t state_size(void) {
    const size_t numbers = model.slot_count + 3 * model.input_count + model.check_count;
    return sizeof(State) + numbers * sizeof(double);
}

void clear_state(State *state) {
    memset(state, 0, state_size());
    state->mode = MODE_INSTANTIATED;
    state->tolerance = model.tolerance;
    state->earliest = -INFINITY;
    state->latest = INFINITY;
    memcpy(state->numbers, model.starts, model.slot_count * sizeof(double));
}

Status save_state(Instance *self, void **saved) {
    if (!self || !saved) return STATUS_ERROR;
    if (!*saved) *saved = malloc(state_size());
    if (!*saved) return report(self, STATUS_ERROR, "Out of memory.");
    memcpy(*saved, self->state, state_size());
    return STATUS_OK;
}

Status restore_state(Instance *self, const void *saved) {
    if (!self || !saved) return report(self, STATUS_ERROR, "There is no state to restore.");
    memcpy(self->state, saved, state_size());
    return STATUS_OK;
}

Status free_state(void **saved) {
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return STATUS_OK;
}

static size_t number_count(void) { return model.saved_count + 3 * model.input_count; }

/* Where the nth number after the header is in `State.numbers`. */
static size_t place_of(size_t n) {
    return n < model.saved_count ? model.saved[n] : model.slot_count + n - model.saved_count;
}

size_t serialized_size(void) { return sizeof(Header) + number_count() * sizeof(double); }

Status serialize_state(Instance *self, const void *saved, void *bytes, size_t size) {
    const State *state = saved;
    Header header;
    if (!self || !saved || !bytes || size < serialized_size())
        return report(self, STATUS_ERROR, "There is no state, or too little room for it.");
    header = (Header){
        .format = FORMAT,
        .is_co_simulation = self->is_co_simulation,
        .mode = state->mode,
        .known = state->known,
        .is_interpolating = state->is_interpolating,
        .has_warned_of_effort = state->has_warned_of_effort,
        .tolerance = state->tolerance,
        .step_size = state->step_size,
        .earliest = state->earliest,
        .latest = state->latest,
    };
    memcpy(header.layout, model.layout, LAYOUT_LENGTH);
    memcpy(bytes, &header, sizeof header);
    for (size_t n = 0; n < number_count(); n++)
        memcpy((char *)bytes + sizeof header + n * sizeof(double), state->numbers + place_of(n),
               sizeof(double));
    return STATUS_OK;
}

/* Why these bytes cannot be taken, or NULL. */
static const char *read_header(const Instance *self, const void *bytes, size_t size,
                               Header *header) {
    if (!bytes || size < sizeof *header) return "it is incomplete";
    memcpy(header, bytes, sizeof *header);
    if (memcmp(header->layout, model.layout, LAYOUT_LENGTH) != 0)
        return "it is of another model, or the model's variables have changed";
    if (header->format > FORMAT) return "a later release of pycosim wrote it";
    if (header->is_co_simulation != self->is_co_simulation)
        return "Co-Simulation and Model Exchange cannot take each other's";
    if (header->format != FORMAT || size != serialized_size() ||
        !(header->mode >= MODE_INSTANTIATED && header->mode <= MODE_FAILED) ||
        !(header->known >= KNOWN_NOTHING && header->known <= KNOWN_OUTPUTS))
        return "it is damaged";
    return NULL;
}

Status deserialize_state(Instance *self, const void *bytes, size_t size, void **saved) {
    Header header;
    State *state;
    const char *reason;
    if (!self || !saved) return STATUS_ERROR;
    reason = read_header(self, bytes, size, &header);
    if (reason) return report(self, STATUS_ERROR, "This state cannot be restored: %s.", reason);
    /* Importers differ on whether the pointer is initialized, so it is never reused. */
    *saved = state = malloc(state_size());
    if (!state) return report(self, STATUS_ERROR, "Out of memory.");
    clear_state(state);
    state->mode = (Mode)header.mode;
    state->known = (Known)header.known;
    state->is_interpolating = header.is_interpolating != 0;
    state->has_warned_of_effort = header.has_warned_of_effort != 0;
    state->tolerance = header.tolerance;
    state->step_size = header.step_size;
    state->earliest = header.earliest;
    state->latest = header.latest;
    for (size_t n = 0; n < number_count(); n++)
        memcpy(state->numbers + place_of(n),
               (const char *)bytes + sizeof header + n * sizeof(double), sizeof(double));
    model.prepare.assign(state->numbers);
    return STATUS_OK;
}
