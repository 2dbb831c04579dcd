#include "base/error.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_DEF 4096

pdevs_status pdevs__error_setv(struct error *error, pdevs_status status, const char *format,
                               va_list arguments) {
    error->status = status;
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    return status;
}

pdevs_status pdevs__error_set(struct error *error, pdevs_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    pdevs__error_setv(error, status, format, arguments);
    va_end(arguments);
    return status;
}

struct short_text pdevs__real(double value) {
    if (isnan(value)) return (struct short_text){"NaN"};
    if (isinf(value)) return value > 0 ? (struct short_text){"infinity"} : (struct short_text){"-infinity"};
    char local[64];
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(local, sizeof local, "%.*g", digits, value);
        if (strtod(local, NULL) == value) break;
    }
    /* The locale's decimal mark may be several bytes long. */
    struct short_text result = {""};
    size_t length = 0;
    for (const char *at = local; *at; at++) {
        if (strchr("0123456789e+-", *at)) {
            result.text[length++] = *at;
        } else if (length && result.text[length - 1] != '.') {
            result.text[length++] = '.';
        }
    }
    return result;
}

struct short_text pdevs__errno_text(int number) {
    struct short_text result = {""};
    char buffer[sizeof result.text];
#ifdef __GLIBC__
    const char *text = strerror_r(number, buffer, sizeof buffer);
#else
    const char *text = strerror_r(number, buffer, sizeof buffer) ? "unknown error" : buffer;
#endif
    (void)snprintf(result.text, sizeof result.text, "%s", text);
    return result;
}

size_t pdevs__def_size(const void *def) {
    if (!def) return 0;
    size_t size;
    memcpy(&size, def, sizeof size);
    return size >= 2 * sizeof size && size <= LARGEST_DEF && size % sizeof size == 0 ? size : 0;
}

const char *pdevs__def_read(void *ours, size_t our_size, const void *theirs) {
    memset(ours, 0, our_size);
    if (theirs) {
        size_t size = pdevs__def_size(theirs);
        if (!size) return "its struct_size is not set to the size of the struct";
        for (size_t at = our_size; at < size; at++)
            if (((const unsigned char *)theirs)[at])
                return "it sets a field that this release of pdevs does not know";
        memcpy(ours, theirs, size < our_size ? size : our_size);
    }
    memcpy(ours, &our_size, sizeof our_size);
    return NULL;
}

bool pdevs__def_write(void *theirs, const void *ours, size_t our_size) {
    size_t size = pdevs__def_size(theirs);
    if (!size) return false;
    memset(theirs, 0, size);
    memcpy(theirs, ours, size < our_size ? size : our_size);
    memcpy(theirs, &size, sizeof size);
    return true;
}

const char *pdevs__allocator_read(pdevs_allocator *ours, const pdevs_allocator *theirs) {
    const char *problem = pdevs__def_read(ours, sizeof *ours, theirs);
    if (!problem && theirs && (!ours->allocate || !ours->release)) problem = "it needs both of its functions";
    if (problem) *ours = (pdevs_allocator){0};
    return problem;
}

const char *pdevs_status_name(pdevs_status status) {
    static const char *const names[] = {
        [PDEVS_OK] = "ok",
        [PDEVS_ERROR_ARGUMENT] = "bad argument",
        [PDEVS_ERROR_MODEL] = "bad model",
        [PDEVS_ERROR_MEMORY] = "out of memory",
        [PDEVS_ERROR_SYSTEM] = "system error",
        [PDEVS_ERROR_TIME] = "bad time",
        [PDEVS_ERROR_LOOP] = "endless loop",
        [PDEVS_ERROR_CALLBACK] = "failed by a callback",
        [PDEVS_ERROR_IO] = "input or output error",
        [PDEVS_ERROR_CHECKPOINT] = "bad checkpoint",
        [PDEVS_ERROR_UNSUPPORTED] = "unsupported",
    };
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown status";
}
