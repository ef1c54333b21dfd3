/* Finding a Python interpreter for the FMU: the host's own, or else one that is started here.
 *
 * Nothing links against Python, so one binary serves every version. An interpreter is never shut
 * down, as NumPy cannot be loaded twice, and all exported FMUs of a process share it. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

enum { PATH_SIZE = 4096 };

#ifdef _WIN32
#include <windows.h>

#define USUAL_PYTHON "python"

static void *python_symbol(const char *name) {
    for (int minor = 11; minor < 40; minor++) {
        char file[32];
        snprintf(file, sizeof file, "python3%d.dll", minor);
        HMODULE library = GetModuleHandleA(file);
        if (library) return (void *)GetProcAddress(library, name);
    }
    return NULL;
}

static void load_globally(const char *path) {
    LoadLibraryExA(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
}

static FILE *ask(const char *program, const char *arguments) {
    char command[2 * PATH_SIZE];
    if (strchr(program, '"')) return NULL;
    snprintf(command, sizeof command, "\"\"%s\" %s\"", program, arguments);
    return _popen(command, "r");
}

#define pclose _pclose
#else
#include <dlfcn.h>

#define USUAL_PYTHON "python3"

static void *python_symbol(const char *name) { return dlsym(RTLD_DEFAULT, name); }

/* Extension modules, too, look for Python's functions among the global symbols. */
static void load_globally(const char *path) { dlopen(path, RTLD_NOW | RTLD_GLOBAL); }

static FILE *ask(const char *program, const char *arguments) {
    char command[5 * PATH_SIZE] = "'", *end = command + 1;
    for (; *program && end < command + 4 * PATH_SIZE; program++) {
        if (*program == '\'') end += sprintf(end, "'\\'");
        *end++ = *program;
    }
    sprintf(end, "' %s", arguments);
    return popen(command, "r");
}
#endif

#define PYTHON(result, name, parameters) ((result(*) parameters)python_symbol(#name))

static bool read_line(FILE *stream, char line[PATH_SIZE]) {
    if (!stream || !fgets(line, PATH_SIZE, stream)) return false;
    line[strcspn(line, "\r\n")] = '\0';
    return true;
}

/* $PYCOSIM_PYTHON, else the Python that exported the FMU if it is here, else the PATH's. */
static void choose_python(const char *resources, char program[PATH_SIZE]) {
    const char *chosen = getenv("PYCOSIM_PYTHON");
    if (chosen && *chosen) {
        snprintf(program, PATH_SIZE, "%s", chosen);
        return;
    }
    snprintf(program, PATH_SIZE, "%s/python.txt", resources);
    FILE *note = fopen(program, "r");
    FILE *exporter = read_line(note, program) ? fopen(program, "r") : NULL;
    if (note) fclose(note);
    if (exporter) fclose(exporter);
    else strcpy(program, USUAL_PYTHON);
}

/* Returns NULL, or a problem as a format for the name of `program`. */
static const char *start_python(const char *program) {
    char executable[PATH_SIZE], library[PATH_SIZE];
    FILE *answer = ask(program, "-P -m pycosim.export.runtime.locate");
    const bool has_answered = read_line(answer, executable) && read_line(answer, library);
    if (answer) pclose(answer);
    if (!has_answered)
        return "This FMU needs a Python with pycosim, and '%s' is not one. "
               "Install pycosim there, or set PYCOSIM_PYTHON to another.";
    load_globally(library);
    if (!python_symbol("Py_InitializeEx"))
        return "The shared library of '%s' cannot be loaded. "
               "Install its libpython, or set PYCOSIM_PYTHON to a Python that has one.";
    /* From its program's name, Python finds its library and its virtual environment. */
    wchar_t *name = PYTHON(wchar_t *, Py_DecodeLocale, (const char *, size_t *))(executable, NULL);
    PYTHON(void, Py_SetProgramName, (const wchar_t *))(name);
    PYTHON(void, Py_InitializeEx, (int))(0);
    /* Importing `signal` takes Ctrl-C from a host that has no handler, so give it back. */
    PYTHON(int, PyRun_SimpleString, (const char *))(
        "import signal\n"
        "if signal.getsignal(signal.SIGINT) is signal.default_int_handler:\n"
        "    signal.signal(signal.SIGINT, signal.SIG_DFL)\n");
    PYTHON(void *, PyEval_SaveThread, (void))();
    return NULL;
}

/* Run a statement, in an interpreter that is started if need be. On failure, word the `problem`. */
static bool run_python(const char *resources, const char *statement, char *problem, size_t size) {
    if (!python_symbol("Py_IsInitialized") || !PYTHON(int, Py_IsInitialized, (void))()) {
        char program[PATH_SIZE];
        choose_python(resources, program);
        const char *format = start_python(program);
        if (format) {
            snprintf(problem, size, format, program);
            return false;
        }
    }
    const int lock = PYTHON(int, PyGILState_Ensure, (void))();
    const int failed = PYTHON(int, PyRun_SimpleString, (const char *))(statement);
    PYTHON(void, PyGILState_Release, (int))(lock);
    if (failed)
        snprintf(problem, size, "The Python of this process cannot import pycosim, which this FMU "
                                "needs. Install it there. The standard error stream has more.");
    return !failed;
}
