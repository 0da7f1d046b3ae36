/* The two fits of fits.py, at `count` points, as one would write them in C. */

#include <math.h>

void squares(long count, const double *points, long n, const double *x, const double *y, double *values) {
    for (long j = 0; j < count; j++) {
        const double *p = points + 4 * j;
        double total = 0;
        for (long i = 0; i < n; i++) {
            double r = y[i] - (p[0] * exp(-p[1] * x[i]) + p[2] * exp(-p[3] * x[i]));
            total += r * r;
        }
        values[j] = total;
    }
}

void likelihood(long count, const double *points, long n, const double *x, const double *unused, double *values) {
    for (long j = 0; j < count; j++) {
        const double *p = points + 5 * j;
        double total = 0;
        for (long i = 0; i < n; i++) {
            double a = (x[i] - p[1]) / p[2], b = (x[i] - p[3]) / p[4];
            total -= log((p[0] / p[2] * exp(-0.5 * a * a) + (1 - p[0]) / p[4] * exp(-0.5 * b * b)) / sqrt(2 * M_PI));
        }
        values[j] = total;
    }
}
