#include "formats/text.h"

#include "formats/binary.h"
#include "formats/unpack.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct text_reader {
    const char *name;
    problem *fault;
    unpacker source;
    unsigned unit_size; /* 1, 2 or 4 bytes; 0 until the first chunk has shown which */
    bool big_endian;
    uint32_t high_surrogate; /* waiting for its other half, or 0 */

    char decoded[2 * UNPACK_CHUNK + 8]; /* UTF-8, terminated; unread from `at` to `end` */
    size_t at, end;
    bool after_cr, line_ended, failed;

    char *line;
    size_t line_length, line_capacity;
    uint64_t line_number, blank_lines;
};

bool text_fail(text_reader *reader, const char *format, ...) {
    char cause[sizeof reader->fault->text];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    reader->failed = true;
    if (reader->line_number == 0) return problem_set(reader->fault, "%s: %s", reader->name, cause);
    return problem_set(reader->fault, "%s, line %" PRIu64 ": %s", reader->name, reader->line_number, cause);
}

void text_warn(text_reader *reader, const char *doubt) {
    problem_warn(reader->fault, "%s, line %" PRIu64 ": %s", reader->name, reader->line_number, doubt);
}

static text_reader *open_stream(const char *name, FILE *file, problem *fault) {
    text_reader *reader = file ? calloc(1, sizeof *reader) : NULL;
    if (!reader) {
        problem_set(fault, "cannot read %s: %s", name, strerror(errno));
        if (file) (void)fclose(file);
        return NULL;
    }
    reader->name = name;
    reader->fault = fault;
    unpack_begin(&reader->source, file, TEXT_MAX_UNPACKED_BYTES);
    if (!reader->source.failure) return reader;
    problem_set(fault, "cannot read %s: %s", name, reader->source.failure);
    text_close(reader);
    return NULL;
}

text_reader *text_open(const char *path, problem *fault) {
    return open_stream(path, fopen(path, "re"), fault);
}

text_reader *text_open_memory(const char *name, const void *bytes, size_t size, problem *fault) {
    return open_stream(name, fmemopen((void *)(size ? bytes : ""), size, "r"), fault);
}

void text_close(text_reader *reader) {
    if (!reader) return;
    unpack_end(&reader->source);
    free(reader->line);
    free(reader);
}

/* Every format that we read starts with ASCII, so without a mark the zero bytes give the encoding away. */
static void detect_encoding(text_reader *reader, const unsigned char *bytes, size_t size) {
    reader->unit_size = 1;
    if (size < 2) return;
    bool little = (bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]);
    bool big = (bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1]);
    if (little || big) reader->unit_size = 2;
    reader->big_endian = big;
    if (size < 4) return;
    if (little && !bytes[2] && !bytes[3]) reader->unit_size = 4;
    if (!bytes[0] && !bytes[1] && bytes[3]) {
        reader->unit_size = 4;
        reader->big_endian = true;
    }
}

static void put_utf8(text_reader *reader, uint32_t code) {
    static const uint8_t lead[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned trail = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
    reader->decoded[reader->end++] = (char)(lead[trail] | code >> (6 * trail));
    while (trail-- > 0) reader->decoded[reader->end++] = (char)(0x80 | (code >> (6 * trail) & 0x3f));
}

static bool decode_unit(text_reader *reader, uint32_t unit) {
    bool high = unit >= 0xd800 && unit < 0xdc00;
    bool low = unit >= 0xdc00 && unit < 0xe000;
    if (unit > 0x10ffff || low != (reader->high_surrogate != 0)) return false;
    if (low) unit = 0x10000 + ((reader->high_surrogate - 0xd800) << 10) + (unit - 0xdc00);
    reader->high_surrogate = high ? unit : 0;
    if (!high) put_utf8(reader, unit);
    return true;
}

static bool decode_wide(text_reader *reader, const unsigned char *bytes, size_t size) {
    unsigned width = reader->unit_size;
    if (size % width != 0) return text_fail(reader, "the UTF-%u text is cut short", 8 * width);
    for (size_t at = 0; at < size; at += width) {
        uint32_t unit = 0;
        for (unsigned i = 0; i < width; i++)
            unit = unit << 8 | bytes[at + (reader->big_endian ? i : width - 1 - i)];
        if (!decode_unit(reader, unit))
            return text_fail(reader, "this is not text: it starts as UTF-%u but does not go on so",
                             8 * width);
    }
    return true;
}

static bool refill(text_reader *reader) {
    unsigned char bytes[UNPACK_CHUNK];
    size_t size = unpack_read(&reader->source, bytes, sizeof bytes);
    if (reader->source.failure) return text_fail(reader, "%s", reader->source.failure);
    if (!reader->unit_size) {
        const char *kind = binary_describe(bytes, size);
        if (kind) {
            reader->line_number = 0;
            return text_fail(reader, "this is not text but %s", kind);
        }
        detect_encoding(reader, bytes, size);
    }
    reader->at = reader->end = 0;
    if (reader->unit_size == 1) {
        memcpy(reader->decoded, bytes, size);
        reader->end = size;
    } else if (!decode_wide(reader, bytes, size)) {
        return false;
    }
    reader->decoded[reader->end] = '\0';
    return reader->end > 0;
}

static bool append(text_reader *reader, const char *bytes, size_t count) {
    size_t length = reader->line_length + count;
    if (length > TEXT_MAX_LINE_BYTES)
        return text_fail(reader, "the line is longer than the limit of %" PRIu64 " MiB",
                         TEXT_MAX_LINE_BYTES >> 20);
    if (length >= reader->line_capacity) {
        size_t capacity = length + length / 2 + 64;
        char *grown = realloc(reader->line, capacity);
        if (!grown) return text_fail(reader, "the line does not fit in memory");
        reader->line = grown;
        reader->line_capacity = capacity;
    }
    memcpy(reader->line + reader->line_length, bytes, count);
    reader->line[length] = '\0';
    reader->line_length = length;
    return true;
}

/* Moves text to the line, up to its end or that of the chunk. */
static bool take_piece(text_reader *reader) {
    const char *piece = reader->decoded + reader->at;
    bool rest_of_crlf = reader->after_cr && *piece == '\n';
    reader->after_cr = false;
    if (rest_of_crlf) {
        reader->at++;
        return true;
    }
    size_t count = strcspn(piece, "\r\n");
    if (!append(reader, piece, count)) return false;
    reader->at += count;
    if (reader->at == reader->end) return true;
    if (!piece[count]) return text_fail(reader, "this is not text: it holds a zero byte");
    reader->after_cr = piece[count] == '\r';
    reader->line_ended = true;
    reader->at++;
    return true;
}

char *text_line(text_reader *reader) {
    if (reader->failed) return NULL;
    bool previous_ended = reader->line_ended;
    reader->line_length = 0;
    reader->line_ended = false;
    reader->line_number++;
    while (!reader->line_ended && (reader->at < reader->end || refill(reader)))
        if (!take_piece(reader)) return NULL;
    if (reader->failed) return NULL;
    if (!reader->line_ended && reader->line_length == 0) {
        reader->line_number--;
        reader->line_ended = previous_ended;
        return NULL;
    }
    char *line = reader->line;
    /* DOS ended a file with Ctrl-Z. */
    if (!reader->line_ended && line[reader->line_length - 1] == '\x1a') line[reader->line_length - 1] = '\0';
    while (strncmp(line, BYTE_ORDER_MARK, 3) == 0) line += 3;
    reader->blank_lines = line[strspn(line, " \t")] ? 0 : reader->blank_lines + 1;
    if (reader->blank_lines <= TEXT_MAX_BLANK_LINES) return line;
    text_fail(reader, "more than the limit of %d blank lines in a row", TEXT_MAX_BLANK_LINES);
    return NULL;
}

bool text_failed(const text_reader *reader) {
    return reader->failed;
}

uint64_t text_line_number(const text_reader *reader) {
    return reader->line_number;
}

bool text_line_ended(const text_reader *reader) {
    return reader->line_ended;
}

static size_t blank_size(const char *text) {
    if (*text == ' ' || *text == '\t') return 1;
    return text[0] == '\xc2' && text[1] == '\xa0' ? 2 : 0;
}

char *text_trim(char *text) {
    while (blank_size(text)) text += blank_size(text);
    char *end = text + strlen(text);
    while (end > text) {
        if (blank_size(end - 1) == 1)
            end--;
        else if (end - text >= 2 && blank_size(end - 2) == 2)
            end -= 2;
        else
            break;
    }
    *end = '\0';
    return text;
}
