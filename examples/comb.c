/* Lays the weights end to end, and takes the row under each of `size` evenly spaced teeth. */
#include <stdint.h>

void comb(const double *weights, int64_t n, int64_t size, double step, double shift, int64_t *rows) {
    int64_t row = 0;
    double end = weights[0];
    for (int64_t tooth = 0; tooth < size; tooth++) {
        while (end <= (tooth + shift) * step && row < n - 1)
            end += weights[++row];
        rows[tooth] = row;
    }
}
