/* Reading a text file line by line, however it was saved: gzipped or not; UTF-8, UTF-16 or UTF-32, with or
 * without a byte-order mark; with LF, CRLF or CR. Other 8-bit encodings pass through unchanged. */
#ifndef FORMATS_TEXT_H
#define FORMATS_TEXT_H

#include "formats/problem.h"

#include <stddef.h>
#include <stdint.h>

/* A few kilobytes of gzip can unpack to more than any machine holds. */
#define TEXT_MAX_UNPACKED_BYTES (UINT64_C(1) << 30)
#define TEXT_MAX_LINE_BYTES (UINT64_C(1) << 28)
#define TEXT_MAX_BLANK_LINES 1000000

typedef struct text_reader text_reader;

/* Both return NULL on failure. The reader keeps `fault`, the name and the bytes, and reports to `fault`. */
text_reader *text_open(const char *path, problem *fault);
text_reader *text_open_memory(const char *name, const void *bytes, size_t size, problem *fault);
void text_close(text_reader *reader);

/* The next line without its end. The caller may change it until the next call. NULL at the end of the
 * file and after a failure: text_failed tells which. */
char *text_line(text_reader *reader);
bool text_failed(const text_reader *reader);
/* That of the latest line, from 1. */
uint64_t text_line_number(const text_reader *reader);
/* Whether the latest line had a line end. One without may have been cut short. */
bool text_line_ended(const text_reader *reader);

/* Reports "NAME, line N: ..." and returns false. */
bool text_fail(text_reader *reader, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_warn(text_reader *reader, const char *doubt);

/* Cuts spaces, tabs and no-break spaces from both ends, in place. */
char *text_trim(char *text);

#endif
