/* sa and mcmc in scalar C, one run at a time, written to be fast.
 *
 * The generator and the function are inlined. Directions come by rejection, with no sine or cosine. A
 * proposal is dropped at its first coordinate outside the box, and a move downhill costs no exponential.
 * The steps are drawn in single precision, as they are on the lanes.
 * Compile with -DFUNCTION=salomon, or another of the functions below.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

static inline double square(double v) { return v * v; }

static inline double sphere(const double *x, int dim) {
    double total = 0;
    for (int i = 0; i < dim; i++) total += square(x[i]);
    return total;
}

static inline double rosenbrock(const double *x, int dim) {
    double total = 0;
    for (int i = 0; i + 1 < dim; i++) total += 100 * square(square(x[i]) - x[i + 1]) + square(1 - x[i]);
    return total;
}

static inline double step(const double *x, int dim) {
    double total = 0;
    for (int i = 0; i < dim; i++) total += floor(x[i]);
    return total;
}

static inline double rastrigin(const double *x, int dim) {
    double total = 10.0 * dim;
    for (int i = 0; i < dim; i++) total += square(x[i]) - 10 * cos(2 * M_PI * x[i]);
    return total;
}

static inline double schwefel(const double *x, int dim) {
    double total = 0;
    for (int i = 0; i < dim; i++) total += x[i] * sin(sqrt(fabs(x[i])));
    return -total / dim;
}

static inline double salomon(const double *x, int dim) {
    double r = sqrt(sphere(x, dim));
    return 1 - cos(2 * M_PI * r) + 0.1 * r;
}

static inline double whitley(const double *x, int dim) {
    double total = 0;
    for (int i = 0; i < dim; i++)
        for (int j = 0; j < dim; j++) {
            double y = 100 * square(square(x[i]) - x[j]) + square(1 - x[j]);
            total += square(y) / 4000 - cos(square(y)) + 1;
        }
    return total;
}

typedef struct { uint64_t s0, s1; } Stream;

static inline uint64_t rotate(uint64_t word, int places) { return word << places | word >> (64 - places); }

/* xoroshiro128+ (Blackman and Vigna, 2021). */
static inline uint64_t word(Stream *rng) {
    uint64_t sum = rng->s0 + rng->s1, mixed = rng->s0 ^ rng->s1;
    rng->s0 = rotate(rng->s0, 24) ^ mixed ^ mixed << 16;
    rng->s1 = rotate(mixed, 37);
    return sum;
}

static inline double uniform(Stream *rng) { return (int64_t)(word(rng) >> 11) * 0x1p-53; }

/* A uniform point of the unit disc. Returns its squared length. */
static inline float in_disc(Stream *rng, float *u, float *v) {
    float s;
    do {
        uint64_t bits = word(rng);
        *u = (int32_t)(bits >> 32) * 0x1p-31f, *v = (int32_t)bits * 0x1p-31f;
        s = *u * *u + *v * *v;
    } while (s >= 1 || s == 0);
    return s;
}

/* Two standard normals, by Marsaglia's polar method. */
static inline void normal_pair(Stream *rng, float *first, float *second) {
    float s = in_disc(rng, first, second), factor = sqrtf(-2 * logf(s) / s);
    *first *= factor, *second *= factor;
}

/* y = x + an isotropic Cauchy step of this length. Returns whether y lies within ±reach. */
static inline int propose(Stream *rng, const double *x, double *y, int dim, double length, double reach) {
    float u, v;
    if (dim == 2) { /* (z1, z2, w) points uniformly at the sphere (Marsaglia, 1972). */
        float s = in_disc(rng, &u, &v);
        double factor = length * (2 * sqrtf(1 - s) / fabsf(1 - 2 * s));
        y[0] = x[0] + factor * u, y[1] = x[1] + factor * v;
        return fabs(y[0]) <= reach && fabs(y[1]) <= reach;
    }
    normal_pair(rng, &u, &v);
    length /= fabs(u);
    for (int i = 0; i < dim; i++) {
        if (i % 2) normal_pair(rng, &u, &v);
        y[i] = x[i] + length * (i % 2 ? u : v);
        if (!(fabs(y[i]) <= reach)) return 0;
    }
    return 1;
}

static inline int metropolis(Stream *rng, double rise, double temperature) {
    return rise <= 0 || uniform(rng) < expf(-rise / temperature);
}

/* Both methods start run k at x[k], and leave its best point there, with its value and its evaluations. */
void sa(int runs, int dim, double reach, int iterations, const Stream *seeds, double *points, double *values,
        int64_t *evaluations) {
    const double t0 = 0.1 * iterations;
    for (int run = 0; run < runs; run++) {
        Stream rng = seeds[run];
        double first[dim], second[dim], *x = first, *y = second, *best_x = points + run * dim;
        memcpy(x, best_x, sizeof first);
        double f = FUNCTION(x, dim), best = f;
        int64_t count = 1;
        for (int t = 1; t < iterations; t++) {
            double temperature = t0 / t;
            if (!propose(&rng, x, y, dim, temperature * reach, reach)) continue;
            double proposed = FUNCTION(y, dim);
            count++;
            if (proposed < best) best = proposed, memcpy(best_x, y, sizeof first);
            if (metropolis(&rng, proposed - f, temperature)) {
                double *left = x;
                x = y, y = left, f = proposed;
            }
        }
        values[run] = best, evaluations[run] = count;
    }
}

static inline double adjusted(double scale, double rate) {
    if (rate <= 0.15 && scale > 0.01) return scale / (rate < 0.075 ? 4 : 2);
    return rate > 0.5 && scale < 1 ? 2 * scale : scale;
}

void mcmc(int runs, int dim, double reach, int iterations, const Stream *seeds, double *points, double *values,
          int64_t *evaluations) {
    const int period = dim < 9 ? 1000 * (dim + 1) : 10000;
    for (int run = 0; run < runs; run++) {
        Stream rng = seeds[run];
        double x[dim], scales[dim], *best_x = points + run * dim;
        int tried[dim], taken[dim], adjust_at = period;
        for (int i = 0; i < dim; i++) x[i] = best_x[i], scales[i] = 1, tried[i] = taken[i] = 0;
        double f = FUNCTION(x, dim), best = f;
        int64_t count = 1;
        for (int iteration = 1; iteration <= iterations; iteration++) {
            for (int i = 0; i < dim; i++) {
                double kept = x[i], moved = kept + (2 * uniform(&rng) - 1) * scales[i] * 2 * reach;
                if (fabs(moved) > reach) continue;
                x[i] = moved;
                double proposed = FUNCTION(x, dim);
                count++, tried[i]++;
                if (proposed < best) best = proposed, memcpy(best_x, x, sizeof x);
                if (metropolis(&rng, proposed - f, 1)) f = proposed, taken[i]++;
                else x[i] = kept;
            }
            if (iteration < adjust_at) continue;
            adjust_at += period;
            for (int i = 0; i < dim; i++)
                scales[i] = adjusted(scales[i], (double)taken[i] / tried[i]), tried[i] = taken[i] = 0;
        }
        values[run] = best, evaluations[run] = count;
    }
}
