#include "formats/number.h"
#include "formats/text.h"

#include <criterion/criterion.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

typedef struct reading {
    char lines[256]; /* each followed by a bar */
    problem fault;
} reading;

static reading read_all(const void *bytes, size_t size) {
    reading got = {0};
    text_reader *reader = text_open_memory("sample", bytes, size, &got.fault);
    cr_assert_not_null(reader);
    for (char *line = text_line(reader); line; line = text_line(reader)) {
        size_t used = strlen(got.lines);
        (void)snprintf(got.lines + used, sizeof got.lines - used, "%s|", line);
    }
    cr_assert_eq(text_failed(reader), problem_is_set(&got.fault));
    text_close(reader);
    return got;
}

static void expect_lines(reading got, const char *lines) {
    cr_expect_str_empty(got.fault.text);
    cr_expect_str_eq(got.lines, lines);
}

static void expect_refusal(reading got, const char *words) {
    cr_expect_not_null(strstr(got.fault.text, words), "'%s' lacks '%s'", got.fault.text, words);
}

#define READ(literal) read_all(literal, sizeof(literal) - 1)

static size_t pack(const void *bytes, size_t size, unsigned char *packed, size_t capacity) {
    z_stream stream = {.next_in = (Bytef *)bytes, .avail_in = (uInt)size, .avail_out = (uInt)capacity};
    stream.next_out = packed;
    cr_assert_eq(deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
    cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return stream.total_out;
}

Test(text, takes_any_line_end) {
    expect_lines(READ("a\nb\r\nc\rd"), "a|b|c|d|");
    expect_lines(READ("a\r\n\r\n\n"), "a|||");
    expect_lines(READ("a\r\n\x1a"), "a||");
    expect_lines(READ(""), "");
}

Test(text, finds_a_crlf_that_straddles_two_chunks) {
    static char bytes[16388];
    memset(bytes, 'a', sizeof bytes);
    bytes[16383] = '\r';
    bytes[16384] = '\n';
    problem fault = {0};
    text_reader *reader = text_open_memory("sample", bytes, sizeof bytes, &fault);
    cr_expect_eq(strlen(text_line(reader)), 16383);
    cr_expect_str_eq(text_line(reader), "aaa");
    cr_expect_eq(text_line_number(reader), 2);
    cr_expect_not(text_line_ended(reader));
    text_close(reader);
}

Test(text, decodes_unicode_with_and_without_a_mark) {
    expect_lines(READ("\xef\xbb\xbfx\ny"), "x|y|");
    expect_lines(READ("\xff\xfex\0\r\0\n\0\xe9\0"), "x|\xc3\xa9|");
    expect_lines(READ("\xfe\xff\0x\0\n\xd8\x3d\xdd\x25"), "x|\xf0\x9f\x94\xa5|");
    expect_lines(READ("x\0\n\0y\0"), "x|y|");
    expect_lines(READ("\0x\0\n\0y"), "x|y|");
    expect_lines(READ("\xff\xfe\0\0x\0\0\0"), "x|");
    expect_lines(READ("\0\0\xfe\xff\0\0\0x"), "x|");
}

Test(text, refuses_what_is_not_text) {
    expect_refusal(READ("one\ntw\0o"), "sample, line 2: this is not text");
    expect_refusal(READ("\xff\xfex\0y"), "UTF-16 text is cut short");
    expect_refusal(READ("\xff\xfex\0\0\xdc"), "not text");
    expect_refusal(READ("PK\3\4rest"), "zip archive");
    expect_refusal(READ("II*\0\10\0\0\0"),
                   "sample: this is not text but a TIFF or GeoTIFF; convert a grid with `gdal_translate");
    expect_refusal(READ("MM\0+\0\10"), "GeoTIFF");
    expect_refusal(READ("\x89HDF\r\n\x1a\n"), "NetCDF-4");
    expect_refusal(READ("\3757zXZ\0"), "xz file; unpack it");
    expect_lines(READ("GRIB extract\nCDF"), "GRIB extract|CDF|");
}

Test(text, unpacks_gzip_and_notices_damage) {
    unsigned char packed[256];
    size_t first = pack("x\0\n\0", 4, packed, sizeof packed);
    size_t size = first + pack("y\0", 2, packed + first, sizeof packed - first);
    expect_lines(read_all(packed, size), "x|y|");
    expect_refusal(read_all(packed, size - 1), "cut short");
    packed[size - 6] ^= 1;
    expect_refusal(read_all(packed, size), "corrupt");
}

Test(numbers, come_back_exactly) {
    const double values[] = {0, -3, 0.1, 1.0 / 3, 1e15, 1e300, 5e-324, -301.125};
    for (size_t i = 0; i < sizeof values / sizeof values[0]; i++) {
        double back = NAN;
        cr_expect(number_parse(number_format(values[i]).text, &back) && back == values[i]);
    }
    cr_expect_str_eq(number_format(0.1).text, "0.1");
}

Test(numbers, must_fill_the_text) {
    const char *const bad[] = {"", " 1", "1 ", "1,5", "0x10", "1e999", "1.2.3", "-"};
    double real = 0;
    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        cr_expect_not(number_parse(bad[i], &real), "%s", bad[i]);
    uint64_t count = 0;
    cr_expect(number_parse_count("18446744073709551615", &count) && count == UINT64_MAX);
    cr_expect_not(number_parse_count("18446744073709551616", &count));
}
