/* The FMI 2.0 functions of an exported block or system. */
#include "instance.h"

#include "fmi2Functions.h"

#define REFERENCES fmi2Component instance, const fmi2ValueReference references[], size_t count

static void log_message(const Instance *self, int status, const char *category, const char *text) {
    if (!self->logger) return;
    /* The message is a format for the importer, in which # also has a meaning. */
    char *format = calloc(2, strlen(text) + 1);
    for (char *end = format; end && *text; *end++ = *text++)
        if (*text == '%' || *text == '#') *end++ = *text;
    if (format)
        ((fmi2CallbackLogger)self->logger)(self->environment, self->name, status, category, format);
    free(format);
}

/* Importers write "file:///a%20b", "file:/a b", "file://localhost/a b", and "file:///C:/a b". */
static const char *path_of(const char *uri, char path[PATH_SIZE]) {
    if (!uri) return NULL;
    if (!strncmp(uri, "file:", 5)) uri += 5;
    if (!strncmp(uri, "//localhost/", 12)) uri += 11;
    while (uri[0] == '/' && uri[1] == '/') uri++;
    if (uri[0] == '/' && uri[1] && uri[2] == ':') uri++;
    char *end = path;
    for (unsigned code; *uri && end < path + PATH_SIZE - 1; uri++) {
        const bool is_escape = *uri == '%' && strspn(uri + 1, "0123456789abcdefABCDEF") >= 2;
        *end++ = is_escape && sscanf(uri + 1, "%2x", &code) ? (char)code : *uri;
        uri += 2 * is_escape;
    }
    *end = '\0';
    return path;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

/* There are no debug messages. */
fmi2Status fmi2SetDebugLogging(fmi2Component instance, fmi2Boolean is_on, size_t count,
                               const fmi2String categories[]) {
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean is_visible,
                              fmi2Boolean is_logging) {
    char path[PATH_SIZE];
    const Instance importer = {
        .log = log_message,
        .name = (char *)name,
        .resources = path_of(resources, path),
        .token = guid,
        .environment = callbacks ? callbacks->componentEnvironment : NULL,
        .logger = callbacks ? (void (*)(void))callbacks->logger : NULL,
    };
    if (type == fmi2CoSimulation) return create(&importer);
    unsupported(&importer, "Model Exchange");
    return NULL;
}

void fmi2FreeInstance(fmi2Component instance) { release(instance); }

fmi2Status fmi2SetupExperiment(fmi2Component instance, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start_time, fmi2Boolean has_stop_time,
                               fmi2Real stop_time) {
    return set_times(instance, start_time, has_stop_time, stop_time);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component instance) {
    return instance ? fmi2OK : fmi2Error;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component instance) {
    return call(instance, "exit_initialization", NULL, 0);
}

fmi2Status fmi2Terminate(fmi2Component instance) { return call(instance, "terminate", NULL, 0); }

fmi2Status fmi2Reset(fmi2Component instance) { return call(instance, "reset", NULL, 0); }

#define ACCESSORS(Name)                                                                            \
    fmi2Status fmi2Get##Name(REFERENCES, fmi2##Name values[]) {                                    \
        return transfer(instance, "get", #Name, references, count, values, count);                 \
    }                                                                                              \
    fmi2Status fmi2Set##Name(REFERENCES, const fmi2##Name values[]) {                              \
        return transfer(instance, "set", #Name, references, count, values, count);                 \
    }

ACCESSORS(Real)
ACCESSORS(Integer)
ACCESSORS(Boolean)
ACCESSORS(String)

fmi2Status fmi2GetFMUstate(fmi2Component instance, fmi2FMUstate *saved) {
    return save_state(instance, saved);
}

fmi2Status fmi2SetFMUstate(fmi2Component instance, fmi2FMUstate saved) {
    return restore_state(instance, saved);
}

fmi2Status fmi2FreeFMUstate(fmi2Component instance, fmi2FMUstate *saved) {
    return free_state(saved);
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component instance, fmi2FMUstate saved, size_t *size) {
    return measure_state(saved, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component instance, fmi2FMUstate saved, fmi2Byte bytes[],
                                 size_t size) {
    return serialize_state(saved, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component instance, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
    return deserialize_state(bytes, size, saved);
}

/* An FMU ends the run by discarding a step, and saying so when asked. */
fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real time, fmi2Real length,
                      fmi2Boolean is_final) {
    const int status = step(instance, time, length);
    return status == STATUS_OK && ((Instance *)instance)->has_ended ? fmi2Discard : status;
}

fmi2Status fmi2GetRealStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Real *value) {
    if (!instance || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)instance)->time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Boolean *value) {
    if (!instance || kind != fmi2Terminated) return fmi2Discard;
    *value = ((Instance *)instance)->has_ended;
    return fmi2OK;
}

#define NO_STATUS(Name, Type)                                                                      \
    fmi2Status fmi2Get##Name(fmi2Component instance, const fmi2StatusKind kind, Type *value) {     \
        return fmi2Discard;                                                                        \
    }

NO_STATUS(Status, fmi2Status)
NO_STATUS(IntegerStatus, fmi2Integer)
NO_STATUS(StringStatus, fmi2String)

fmi2Status fmi2CancelStep(fmi2Component instance) { UNSUPPORTED; }

fmi2Status fmi2GetDirectionalDerivative(REFERENCES, const fmi2ValueReference knowns[], size_t size,
                                        const fmi2Real seed[], fmi2Real result[]) {
    UNSUPPORTED;
}

fmi2Status fmi2SetRealInputDerivatives(REFERENCES, const fmi2Integer orders[],
                                       const fmi2Real values[]) {
    UNSUPPORTED;
}

fmi2Status fmi2GetRealOutputDerivatives(REFERENCES, const fmi2Integer orders[], fmi2Real values[]) {
    UNSUPPORTED;
}
