/* Error messages, and the reading of definition structs. */
#ifndef PDEVS_BASE_ERROR_H
#define PDEVS_BASE_ERROR_H

#include <pdevs/base.h>

#include <stdarg.h>

#define MESSAGE_CAPACITY 768

struct error {
    pdevs_status status;
    char message[MESSAGE_CAPACITY];
};

/* Both return `status`. Print reals with pdevs__real, since %g follows the locale. */
pdevs_status pdevs__error_set(struct error *error, pdevs_status status, const char *format, ...)
    PDEVS_PRINTF(3, 4);
pdevs_status pdevs__error_setv(struct error *error, pdevs_status status, const char *format,
                               va_list arguments) PDEVS_PRINTF(3, 0);

struct short_text {
    char text[96];
};

/* The shortest text that reads back as `value`, in any locale. Use as pdevs__real(x).text. */
struct short_text pdevs__real(double value);
struct short_text pdevs__errno_text(int number);

/* The struct_size of a caller's struct; 0 if that is not set, or the struct is NULL. */
size_t pdevs__def_size(const void *def);
/* Copies a caller's definition, of any release, into this release's struct; NULL gives the defaults.
 * Returns NULL, or what is wrong with it. */
const char *pdevs__def_read(void *ours, size_t our_size, const void *theirs);
/* Fills as much of a caller's result struct as its struct_size covers. */
bool pdevs__def_write(void *theirs, const void *ours, size_t our_size);
/* pdevs__def_read of an allocator. A bad one leaves that of the C library. */
const char *pdevs__allocator_read(pdevs_allocator *ours, const pdevs_allocator *theirs);

#endif
