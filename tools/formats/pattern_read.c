#include "formats/pattern.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"
/* Older patterns mark some of their live cells with x, y, z or the letters before them. */
#define LIVE_LETTERS "oOApqrstuvwxyz"

typedef struct parser {
    text_reader *reader;
    pattern *cells;
    char *line;    /* trimmed; NULL at the end of the file */
    size_t indent; /* the bytes that were cut from its start */
    int64_t left;  /* where rows start */
    int64_t x, y;  /* the next cell */
    /* RLE only. */
    int64_t long_run_cells;
    int64_t count; /* digits that wait for their letter, or -1 */
    bool has_header, has_z, ended;
    bool has_capitals, has_other_letters; /* B and O mean b and o, unless they are further states */
} parser;

static void advance(parser *in) {
    char *line = text_line(in->reader);
    in->line = line ? text_trim(line) : NULL;
    in->indent = line ? (size_t)(in->line - line) : 0;
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/* Steps over blanks and `word`, in any case, if it comes next. */
static bool accept(char **text, const char *word) {
    char *start = *text + strspn(*text, BLANKS);
    if (strncasecmp(start, word, strlen(word)) != 0) return false;
    *text = start + strlen(word);
    return true;
}

static bool too_far(parser *in) {
    return text_fail(in->reader, "the pattern is too large: the limit is %" PRId64 " cells from the origin",
                     PATTERN_MAX_COORDINATE);
}

static bool read_integer(parser *in, char **text, int64_t *value) {
    bool negative = accept(text, "-");
    if (!negative) accept(text, "+");
    *text += strspn(*text, BLANKS);
    if (!is_digit(**text)) return text_fail(in->reader, "expected a whole number at '%.20s'", *text);
    for (*value = 0; is_digit(**text); ++*text) {
        *value = *value * 10 + (**text - '0');
        if (*value > PATTERN_MAX_COORDINATE) return too_far(in);
    }
    if (negative) *value = -*value;
    return true;
}

static bool read_position(parser *in, char **text) {
    if (!read_integer(in, text, &in->left)) return false;
    if (!accept(text, ",")) accept(text, ";");
    in->x = in->left;
    in->cells->positioned = true;
    return read_integer(in, text, &in->y);
}

static bool read_rule(parser *in, char *text) {
    text = text_trim(text);
    const char *refusal = rule_parse(text, &in->cells->rule);
    return !refusal || text_fail(in->reader, "rule '%.60s': %s", text, refusal);
}

static bool put_cells(parser *in, int64_t length, bool alive) {
    pattern_run run = {in->x, in->y, length};
    in->x += length;
    if (in->x > PATTERN_MAX_COORDINATE) return too_far(in);
    if (!alive) return true;
    if (length > PATTERN_LONG_RUN) in->long_run_cells += length;
    if (in->long_run_cells > PATTERN_MAX_LONG_RUN_CELLS)
        return text_fail(in->reader,
                         "a run of %" PRId64 " live cells makes the pattern too large: the limit is %" PRId64
                         " cells in all runs longer than %d",
                         length, PATTERN_MAX_LONG_RUN_CELLS, PATTERN_LONG_RUN);
    if (in->cells->cells + length > PATTERN_MAX_LIVE_CELLS || in->cells->count >= PATTERN_MAX_RUNS)
        return text_fail(in->reader,
                         "the pattern is too large: the limit is %" PRId64 " live cells in %" PRId64 " runs",
                         PATTERN_MAX_LIVE_CELLS, PATTERN_MAX_RUNS);
    return pattern_add(in->cells, run) || text_fail(in->reader, "the pattern does not fit in memory");
}

static bool end_rows(parser *in, int64_t rows) {
    in->x = in->left;
    in->y += rows;
    return in->y <= PATTERN_MAX_COORDINATE || too_far(in);
}

static bool refuse_character(parser *in, const char *at, const char *expected) {
    if ((unsigned char)*at < 0x7f && *at >= ' ')
        return text_fail(in->reader, "unexpected '%c'; expected %s", *at, expected);
    return text_fail(in->reader, "unexpected byte 0x%02x; expected %s", (unsigned char)*at, expected);
}

static bool read_picture_row(parser *in) {
    for (const char *at = in->line; *at; at++) {
        if (!strchr(".*Oo", *at)) return refuse_character(in, at, "a row of '.' and 'O' or '*'");
        if (!put_cells(in, 1, *at != '.')) return false;
    }
    return end_rows(in, 1);
}

static void read_plaintext(parser *in) {
    size_t indent = SIZE_MAX;
    for (; in->line; advance(in)) {
        if (*in->line == '!' || *in->line == '#' || (!*in->line && indent == SIZE_MAX)) continue;
        if (indent == SIZE_MAX) indent = in->indent;
        if (*in->line && in->indent != indent)
            text_fail(in->reader, "the row is indented unlike the first; write dead cells as '.'");
        else
            read_picture_row(in);
    }
}

/* Of Life 1.05 and 1.06. */
static bool read_directive(parser *in, char *text) {
    if (accept(&text, "#R")) return read_rule(in, text);
    if (!accept(&text, "#P")) return true;
    if (!*text) {
        in->left = in->x = in->y = 0;
        return true;
    }
    return read_position(in, &text) && (!*text || refuse_character(in, text, "the end of the line"));
}

static bool read_coordinates(parser *in) {
    char *text = in->line;
    if (!read_position(in, &text)) return false;
    return *text ? text_fail(in->reader, "expected just x and y, not '%.40s'", in->line)
                 : put_cells(in, 1, true);
}

static void read_life(parser *in, bool (*read_cells)(parser *in)) {
    for (advance(in); in->line; advance(in)) {
        if (*in->line == '#')
            read_directive(in, in->line);
        else if (*in->line)
            read_cells(in);
    }
}

static bool read_rle_comment(parser *in) {
    char *text = in->line;
    if (accept(&text, "#CXRLE")) {
        text = strcasestr(text, "Pos");
        return !text || !accept(&text, "Pos") || !accept(&text, "=") || read_position(in, &text);
    }
    /* "#R" with two numbers is XLife's position, which Golly ignores too. */
    life_rule named;
    bool is_rule = accept(&text, "#r") && (!*text || strchr(BLANKS, *text)) &&
                   (strpbrk(text, "/Bb") || !rule_parse(text, &named));
    return !is_rule || read_rule(in, text);
}

static bool read_rle_header(parser *in) {
    char *text = in->line;
    for (int axis = 0; axis < 2; axis++) {
        if (!accept(&text, axis ? "y" : "x") || !accept(&text, "="))
            return text_fail(in->reader, "the header must read 'x = WIDTH, y = HEIGHT, rule = RULE'");
        if (!read_integer(in, &text, &in->cells->declared[axis])) return false;
        if (!accept(&text, ",")) accept(&text, ";");
    }
    in->has_header = true;
    if (!*text) return true;
    if (accept(&text, "rule") && accept(&text, "=")) return read_rule(in, text);
    return text_fail(in->reader, "expected 'rule = RULE' in the header, not '%.40s'", text_trim(text));
}

static bool read_rle_letter(parser *in, const char *at) {
    int64_t count = in->count < 0 ? 1 : in->count;
    in->count = -1;
    if (count == 0) return text_fail(in->reader, "a run count of 0");
    if (*at == '$') return end_rows(in, count);
    bool capital = *at == 'B' || *at == 'O';
    in->has_capitals |= capital;
    in->has_other_letters |= !capital;
    if (!strchr("bB." LIVE_LETTERS, *at))
        return refuse_character(in, at, "RLE of two states: a count, b, o, $ or !");
    if (*at >= 'p' && at[1] >= 'A' && at[1] <= 'X')
        return text_fail(in->reader, "'%.2s' stands for a further state; only two are supported", at);
    if (*at == 'z' && !in->has_z)
        text_warn(in->reader, "'z' is read as a live cell, although Golly skips it");
    in->has_z |= *at == 'z';
    if (in->has_capitals && in->has_other_letters)
        return text_fail(
            in->reader,
            "the capitals B and O among other letters stand for further states; only two are supported");
    return put_cells(in, count, strchr(LIVE_LETTERS, *at) != NULL);
}

static bool read_rle_line(parser *in) {
    for (const char *at = in->line; *at && !in->ended; at++) {
        if (is_digit(*at)) {
            in->count = (in->count < 0 ? 0 : in->count * 10) + (*at - '0');
            if (in->count > PATTERN_MAX_COORDINATE)
                return text_fail(in->reader, "the run count is too large: the limit is %" PRId64,
                                 PATTERN_MAX_COORDINATE);
        } else if (*at == '!') {
            in->ended = true;
        } else if (!strchr(BLANKS, *at) && !read_rle_letter(in, at)) {
            return false;
        }
    }
    return true;
}

static void read_rle(parser *in) {
    int64_t top = in->y;
    in->count = -1;
    if (*in->line == 'x' || *in->line == 'X') {
        read_rle_header(in);
        advance(in);
    }
    while (in->line && (*in->line == '#' || read_rle_line(in)) && !in->ended) advance(in);
    /* The '!' may be left out, but then the header must show that nothing else is missing. */
    bool whole =
        in->has_header && in->count < 0 && in->y - top + (in->x > in->left) >= in->cells->declared[1];
    if (!in->ended && !whole) text_fail(in->reader, "the pattern is truncated: it ends without '!'");
    /* A gzip stream's checksum comes last. */
    while (in->line) advance(in);
}

static bool is_plaintext(const char *line) {
    return *line == '!' || !line[strspn(line, ".O*")] || (strchr(line, '.') && !line[strspn(line, ".o")]);
}

static void read_versioned(parser *in, char *version) {
    if (accept(&version, "1.05"))
        read_life(in, read_picture_row);
    else if (accept(&version, "1.06"))
        read_life(in, read_coordinates);
    else
        text_fail(in->reader, "'%.20s' is not supported, only Life 1.05 and 1.06", in->line);
}

static void read_any(parser *in) {
    for (advance(in); in->line && (!*in->line || *in->line == '#'); advance(in)) {
        char *text = in->line;
        if (accept(&text, "#MCell")) {
            text_fail(in->reader, "the MCell format is not supported; save the pattern as RLE");
        } else if (accept(&text, "#Life") && is_digit(text[strspn(text, BLANKS)])) {
            read_versioned(in, text);
            return;
        } else {
            read_rle_comment(in);
        }
    }
    char *text = in->line;
    if (!text)
        text_fail(in->reader, "the file holds no pattern");
    else if (accept(&text, "[M"))
        text_fail(in->reader, "the Macrocell format is not supported; save the pattern as RLE");
    else if (is_plaintext(text))
        read_plaintext(in);
    else
        read_rle(in);
}

bool pattern_read(text_reader *reader, pattern *cells) {
    *cells = (pattern){.rule = RULE_CONWAY};
    parser in = {.reader = reader, .cells = cells};
    read_any(&in);
    return !text_failed(reader);
}
