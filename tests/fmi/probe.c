/* A small FMU for the tests, of FMI 2 or (with -DFMI3) of FMI 3's co-simulation.
 *
 * d energy / dt = gain * u, plus 1 while the pulse is on. From the time `from`, it commits `fault`.
 * The FMI types are spelt out, so that no header is needed. conftest.py adds the unused functions. */
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK, WARNING, DISCARD, ERROR };
enum { U, ENERGY, RATE, PULSE, STAIR, FAULT, FROM, GAIN, PULSES, REPORTS, PID, ECHO, GEAR, COUNT };
enum { NONE, SEGFAULT, ABORT, HANG, EXIT, WARN, REFUSE_LONG, SPOIL_LONG, STOP_HALFWAY, REFUSE_ALL,
       FORTRAN, WARN_SILENTLY };

typedef void Logger(void *, const char *, int, const char *, const char *, ...);
typedef struct { double v[COUNT], time, stop; bool on; Logger *log; char name[64]; } Probe;

#ifdef HELPER /* the state lives in a second library, as in the run-times of many tools */
extern double helper_energy;
#define ENERGY_OF(p) helper_energy
#else
#define ENERGY_OF(p) (p)->v[ENERGY]
#endif
void _gfortran_st_write(void);

/* Positive from minute 7 to minute 27 of each hour. */
static double indicator(Probe *p) { return p->v[PULSES] ? cos(M_PI * (p->time - 1020) / 1800) - 0.5 : -1; }

static Probe *create(void) {
    pthread_key_t leaked; /* as OpenModelica's FMUs do */
    if (pthread_key_create(&leaked, NULL)) abort();
    Probe *p = calloc(1, sizeof(Probe));
    p->v[GAIN] = p->v[GEAR] = 1;
    p->v[PID] = getpid();
    p->stop = INFINITY;
    return p;
}

static int get(Probe *p, const unsigned *references, size_t n, double *values) {
    p->v[ENERGY] = ENERGY_OF(p);
    p->v[PULSE] = 3000 * p->on;
    p->v[STAIR] = 1 + floor(p->time / 3600);
    p->v[ECHO] = p->v[U];
    while (n--) values[n] = p->v[references[n]];
    return OK;
}

static int set(Probe *p, const unsigned *references, size_t n, const double *values) {
    while (n--) p->v[references[n]] = values[n];
    return OK;
}

static int step(Probe *p, double time, double length) {
    int fault = time >= p->v[FROM] ? p->v[FAULT] : NONE, status = OK;
    if (fabs(time - p->time) > 1e-6) return ERROR;
    if (fault == SEGFAULT) *(volatile int *)0 = 1;
    if (fault == ABORT) abort();
    if (fault == EXIT) exit(0);
    if (fault == HANG) close(creat("hanging", 0600));
    while (fault == HANG) sleep(1);
    if (fault == REFUSE_ALL || (fault == REFUSE_LONG && length > 600)) return DISCARD;
    if (fault == SPOIL_LONG && length > 600) return ENERGY_OF(p) = NAN, DISCARD;
    if (fault == STOP_HALFWAY && length > 600) length /= 2, status = DISCARD;
    if (fault == WARN) p->log(NULL, p->name, WARNING, "table", "extrapolating at %g s", time);
    if (fault == WARN || fault == WARN_SILENTLY) status = WARNING;
#ifdef NEEDS_FORTRAN
    if (fault == FORTRAN) _gfortran_st_write();
#endif
    ENERGY_OF(p) += length * p->v[GAIN] * p->v[U];
    p->time = time + length;
    p->on = indicator(p) > 0;
    return status;
}

#ifdef FMI3
void *fmi3InstantiateCoSimulation(void) { return create(); }
int fmi3GetFloat64(Probe *p, unsigned *r, size_t n, double *v) { return get(p, r, n, v); }
int fmi3SetFloat64(Probe *p, unsigned *r, size_t n, double *v) { return set(p, r, n, v); }
int fmi3DoStep(Probe *p, double time, double length) { return step(p, time, length); }
#else
void *fmi2Instantiate(char *name, int kind, char *guid, char *resources, Logger **callbacks) {
    if (access(resources + strlen("file://"), R_OK)) return NULL; /* as JModelica's FMUs do */
    Probe *p = create();
    strncpy(p->name, name, sizeof p->name - 1);
    p->log = callbacks[0];
    return p;
}
int fmi2SetupExperiment(Probe *p, int has_tolerance, double tolerance, double start, int stops, double stop) {
    p->time = start;
    if (stops) p->stop = stop;
    return OK;
}
int fmi2GetReal(Probe *p, unsigned *r, size_t n, double *v) { return get(p, r, n, v); }
int fmi2SetReal(Probe *p, unsigned *r, size_t n, double *v) { return set(p, r, n, v); }
int fmi2GetInteger(Probe *p, unsigned *r, size_t n, int *v) { return *v = p->v[*r], OK; }
int fmi2SetInteger(Probe *p, unsigned *r, size_t n, int *v) { return p->v[*r] = *v, OK; }
int fmi2DoStep(Probe *p, double time, double length) { return step(p, time, length); }
int fmi2GetRealStatus(Probe *p, int kind, double *v) { return *v = p->time, p->v[FAULT] == STOP_HALFWAY ? OK : ERROR; }
int fmi2GetFMUstate(Probe *p, Probe **saved) { return *saved = malloc(sizeof *p), **saved = *p, OK; }
int fmi2SetFMUstate(Probe *p, Probe *saved) { return *p = *saved, OK; }
int fmi2FreeFMUstate(Probe *p, Probe **saved) { return free(*saved), OK; }

int fmi2SetTime(Probe *p, double time) { return p->time = time, time > p->stop ? ERROR : OK; }
int fmi2NewDiscreteStates(Probe *p, int *info) { return memset(info, 0, 5 * sizeof *info), p->on = indicator(p) > (p->on ? 0 : -1e-9), OK; }
int fmi2CompletedIntegratorStep(Probe *p, int final, int *event, int *end) { return p->v[REPORTS]++, *event = *end = 0, OK; }
int fmi2GetContinuousStates(Probe *p, double *x) { return *x = ENERGY_OF(p), OK; }
int fmi2SetContinuousStates(Probe *p, double *x) { return ENERGY_OF(p) = *x, OK; }
int fmi2GetDerivatives(Probe *p, double *rate) { return *rate = p->v[GAIN] * p->v[U] + p->on, OK; }
int fmi2GetEventIndicators(Probe *p, double *z) { return *z = indicator(p), OK; }
int fmi2GetNominalsOfContinuousStates(Probe *p, double *x) { return *x = 1, OK; }
#endif
