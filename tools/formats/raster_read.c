#include "formats/raster.h"

#include "formats/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"
#define DIGITS "0123456789"
#define SEPARATORS " \t;\""
#define ESRI_DEFAULT_MARKER (-9999.0)

/* The keys from NORTH on are GRASS's alone. */
enum key {
    COLUMNS,
    ROWS,
    X_CORNER,
    Y_CORNER,
    X_CENTRE,
    Y_CENTRE,
    CELL_SIZE,
    DX,
    DY,
    MARKER,
    NORTH,
    SOUTH,
    EAST,
    WEST,
    MULTIPLIER,
    TYPE,
    KEYS
};

static const struct {
    const char *name;
    enum key key;
} spellings[] = {
    {"ncols", COLUMNS},
    {"cols", COLUMNS},
    {"nrows", ROWS},
    {"rows", ROWS},
    {"xllcorner", X_CORNER},
    {"yllcorner", Y_CORNER},
    {"xllcenter", X_CENTRE},
    {"yllcenter", Y_CENTRE},
    {"xllcentre", X_CENTRE},
    {"yllcentre", Y_CENTRE},
    {"cellsize", CELL_SIZE},
    {"dx", DX},
    {"dy", DY},
    {"nodata_value", MARKER},
    {"nodata", MARKER},
    {"null", MARKER},
    {"north", NORTH},
    {"south", SOUTH},
    {"east", EAST},
    {"west", WEST},
    {"multiplier", MULTIPLIER},
    {"type", TYPE},
};

typedef struct parser {
    text_reader *reader;
    raster *grid;
    double header[KEYS];
    bool has[KEYS];
    char marker_word[32]; /* a marker that is not a number */
    bool has_longitudes;
    uint64_t count, capacity;
    /* "1,234" may be a fraction or a thousand. The file's other numbers must tell. */
    bool has_points, has_commas, commas_are_decimal;
    char doubtful[32];
    uint64_t doubtful_line;
} parser;

static bool parse_decimal(parser *in, char *word, double *value) {
    char *comma = strchr(word, ',');
    if (!comma) return number_parse(word, value);
    *comma = '.';
    bool parsed = number_parse(word, value);
    *comma = ',';
    if (!number_may_group_thousands(word, ',')) {
        in->commas_are_decimal |= parsed;
    } else if (!in->doubtful_line) {
        (void)snprintf(in->doubtful, sizeof in->doubtful, "%s", word);
        in->doubtful_line = text_line_number(in->reader);
    }
    return parsed;
}

/* GRASS's latitudes and longitudes, from "9E" to "42:10:30.5N". */
static bool parse_angle(enum key key, const char *text, double *degrees) {
    bool latitude = key == NORTH || key == SOUTH;
    static const double units[] = {3600, 60, 1};
    double seconds = 0;
    for (int i = 0; i < 3 && (i == 0 || *text == ':'); i++) {
        text += i > 0;
        char digits[32];
        int length = snprintf(digits, sizeof digits, "%.*s", (int)strspn(text, DIGITS "."), text);
        double part = 0;
        if (length >= (int)sizeof digits || !number_parse(digits, &part) || (i > 0 && part >= 60))
            return false;
        seconds += part * units[i];
        text += length;
    }
    text += strspn(text, " ");
    if (!*text || text[1] || !strchr(latitude ? "NnSs" : "EeWw", *text)) return false;
    *degrees = (strchr("SsWw", *text) ? -seconds : seconds) / 3600;
    /* As in GRASS, the edge of a global grid may lie a little past the pole. */
    return fabs(*degrees) <= (latitude ? 100 : 370);
}

static bool means_no_data(const char *word) {
    static const char *const words[] = {"*", "null", "nan", "na"};
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++)
        if (strcasecmp(word, words[i]) == 0) return true;
    return false;
}

/* Cuts what spreadsheets and people put around a header's value. */
static char *strip(char *text) {
    text = text_trim(text);
    text += strspn(text, SEPARATORS ":=,");
    size_t length = strlen(text);
    while (length > 0 && strchr(SEPARATORS ",", text[length - 1])) text[--length] = '\0';
    return text;
}

static bool store_key(parser *in, enum key key, const char *name, char *text) {
    if (in->has[key]) return text_fail(in->reader, "the header gives %s twice", name);
    if (!*text) return text_fail(in->reader, "%s has no value", name);
    in->has[key] = true;
    if (key == TYPE) return true;
    double *value = &in->header[key];
    bool parsed = parse_decimal(in, text, value);
    if (key == MARKER) {
        if (parsed) return true;
        *value = NAN;
        if (strlen(text) < sizeof in->marker_word && !strpbrk(text, SEPARATORS))
            return snprintf(in->marker_word, sizeof in->marker_word, "%s", text) > 0;
    }
    if (!parsed && key >= NORTH && key <= WEST) {
        in->has_longitudes |= key >= EAST;
        return parse_angle(key, text, value) ||
               text_fail(in->reader, "%s needs a number, or degrees such as 42:10:30%c, not '%.40s'", name,
                         key >= EAST ? 'E' : 'N', text);
    }
    if (!parsed || !isfinite(*value))
        return text_fail(in->reader, "%s needs a number, not '%.40s'", name, text);
    if ((key == COLUMNS || key == ROWS) && (*value < 1 || *value != floor(*value)))
        return text_fail(in->reader, "%s must be a whole number from 1, not '%.40s'", name, text);
    if ((key == CELL_SIZE || key == DX || key == DY) && *value <= 0)
        return text_fail(in->reader, "%s must be positive, not '%.40s'", name, text);
    return true;
}

/* Returns whether the line belongs to the header. */
static bool take_header_line(parser *in, char *line) {
    if (*line == '#' || !line[strspn(line, SEPARATORS ",")]) return true;
    if (*line == '"') line++;
    size_t length = strspn(line, LETTERS);
    for (size_t i = 0; i < sizeof spellings / sizeof spellings[0]; i++) {
        const char *name = spellings[i].name;
        if (strlen(name) != length || strncasecmp(line, name, length) != 0) continue;
        /* Without a colon, "null" is a first cell that has no data. */
        bool may_be_cell = strcmp(name, "null") == 0 || (spellings[i].key == MARKER && in->has[MARKER]);
        if (may_be_cell && line[length + strspn(line + length, " \t")] != ':') return false;
        store_key(in, spellings[i].key, name, strip(line + length));
        return true;
    }
    return false;
}

static bool place_grass(parser *in) {
    double *header = in->header;
    if (!in->has[NORTH] || !in->has[SOUTH] || !in->has[EAST] || !in->has[WEST])
        return text_fail(in->reader, "a GRASS header needs all of north, south, east and west");
    /* The grid crosses the 180th meridian, or goes all round. */
    if (in->has_longitudes && header[EAST] <= header[WEST]) header[EAST] += 360;
    if (header[NORTH] <= header[SOUTH] || header[EAST] <= header[WEST])
        return text_fail(in->reader, "north must exceed south, and east must exceed west");
    in->grid->left = header[WEST];
    in->grid->bottom = header[SOUTH];
    in->grid->cell_width = (header[EAST] - header[WEST]) / header[COLUMNS];
    in->grid->cell_height = (header[NORTH] - header[SOUTH]) / header[ROWS];
    if (!in->has[MARKER]) in->header[MARKER] = NAN;
    return true;
}

static bool place_esri(parser *in) {
    const double *header = in->header;
    const bool *has = in->has;
    raster *grid = in->grid;
    if (!has[CELL_SIZE] && !(has[DX] && has[DY]))
        return text_fail(in->reader, "the header has neither cellsize nor dx and dy");
    int x_keys = has[X_CORNER] + has[X_CENTRE];
    if (x_keys > 1 || x_keys != has[Y_CORNER] + has[Y_CENTRE])
        return text_fail(
            in->reader,
            "the header needs one of xllcorner and xllcenter, and one of yllcorner and yllcenter");
    grid->cell_width = header[has[CELL_SIZE] ? CELL_SIZE : DX];
    grid->cell_height = header[has[CELL_SIZE] ? CELL_SIZE : DY];
    grid->left = has[X_CENTRE] ? header[X_CENTRE] - grid->cell_width / 2 : header[X_CORNER];
    grid->bottom = has[Y_CENTRE] ? header[Y_CENTRE] - grid->cell_height / 2 : header[Y_CORNER];
    if (x_keys == 0) grid->bottom = -header[ROWS] * grid->cell_height;
    if (!has[MARKER]) in->header[MARKER] = ESRI_DEFAULT_MARKER;
    return true;
}

static bool check_size(parser *in, const char *line) {
    if (!in->has[COLUMNS] && !in->has[ROWS])
        return text_fail(in->reader,
                         "not an ESRI or GRASS ASCII grid: expected ncols and nrows, but found %s%.40s%s",
                         line ? "'" : "", line ? line : "the end of the file", line ? "'" : "");
    if (!in->has[COLUMNS] || !in->has[ROWS])
        return text_fail(in->reader, "the header has no %s", in->has[ROWS] ? "ncols" : "nrows");
    double cells = in->header[COLUMNS] * in->header[ROWS];
    double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    number_text columns = number_format(in->header[COLUMNS]);
    number_text rows = number_format(in->header[ROWS]);
    if (cells > (double)RASTER_MAX_CELLS)
        return text_fail(in->reader, "a grid of %s x %s is too large: the limit is %" PRIu64 " cells",
                         columns.text, rows.text, RASTER_MAX_CELLS);
    if (memory > 0 && cells * sizeof(double) > memory / 2)
        return text_fail(in->reader, "a grid of %s x %s is too large for this machine's memory", columns.text,
                         rows.text);
    in->grid->width = (uint64_t)in->header[COLUMNS];
    in->grid->height = (uint64_t)in->header[ROWS];
    return true;
}

static bool is_unknown_key(const parser *in, const char *line) {
    char word[sizeof in->marker_word];
    if (!line || !strspn(line, LETTERS)) return false;
    (void)snprintf(word, sizeof word, "%.*s", (int)strcspn(line, SEPARATORS ","), line);
    double ignored = 0;
    return !means_no_data(word) && strcasecmp(word, in->marker_word) != 0 && !number_parse(word, &ignored);
}

static bool finish_header(parser *in, const char *line) {
    if ((in->has[COLUMNS] || in->has[ROWS]) && is_unknown_key(in, line))
        return text_fail(in->reader, "'%.40s' starts with neither a known header key nor a number", line);
    if (!check_size(in, line)) return false;
    bool grass = in->has[NORTH] || in->has[SOUTH] || in->has[EAST] || in->has[WEST];
    if (!(grass ? place_grass(in) : place_esri(in))) return false;
    if (!in->has[MULTIPLIER]) in->header[MULTIPLIER] = 1;
    const raster *grid = in->grid;
    return (isfinite(grid->left) && isfinite(grid->bottom) && isnormal(grid->cell_width) &&
            isnormal(grid->cell_height)) ||
           text_fail(in->reader, "the position or the cell size is out of range");
}

/* Writers print a single-precision marker with other digits in the header than in the cells. */
static bool is_marker(double value, double marker) {
    if (value == marker) return true;
    if (fabs(marker) > 1e30 || fabs(value) > 1e30) return fabs(value - marker) < 1e-5 * fabs(marker);
    return marker != floor(marker) && (float)value == (float)marker;
}

/* The array grows with the values that are really there, so that a false header takes no memory. */
static bool append(parser *in, double value) {
    raster *grid = in->grid;
    uint64_t cells = grid->width * grid->height;
    if (in->count == cells)
        return text_fail(in->reader, "more values than the %" PRIu64 " x %" PRIu64 " that the header gives",
                         grid->width, grid->height);
    if (in->count == in->capacity) {
        in->capacity = 2 * in->capacity + 4096 < cells ? 2 * in->capacity + 4096 : cells;
        double *grown = realloc(grid->values, in->capacity * sizeof *grown);
        if (!grown) return text_fail(in->reader, "the grid does not fit in memory");
        grid->values = grown;
    }
    grid->values[in->count++] = value;
    return true;
}

static bool refuse_word(parser *in, const char *word, const char *complaint) {
    return text_fail(in->reader, "'%.40s', in row %" PRIu64 " and column %" PRIu64 " of the grid, %s", word,
                     in->count / in->grid->width + 1, in->count % in->grid->width + 1, complaint);
}

static bool take_value(parser *in, char *word) {
    double value = 0;
    if (!parse_decimal(in, word, &value)) {
        if (means_no_data(word) || (*word && strcasecmp(word, in->marker_word) == 0)) return append(in, NAN);
        return refuse_word(in, word, "is not a number");
    }
    in->has_points |= strchr(word, '.') != NULL;
    in->has_commas |= strchr(word, ',') != NULL;
    if (in->has_points && in->has_commas) return refuse_word(in, word, "mixes decimal points with commas");
    if (isnan(value) || is_marker(value, in->header[MARKER])) return append(in, NAN);
    value *= in->header[MULTIPLIER];
    return isfinite(value) ? append(in, value) : refuse_word(in, word, "is not finite");
}

/* One comma in a number is its decimal mark. Several, or one at the end, separate values. */
static bool take_word(parser *in, char *word) {
    size_t length = strlen(word);
    while (length > 0 && word[length - 1] == ',') word[--length] = '\0';
    if (length == 0) return true;
    if (strchr(word, ',') == strrchr(word, ',')) return take_value(in, word);
    while (word)
        if (!take_value(in, strsep(&word, ","))) return false;
    return true;
}

static bool take_values(parser *in, char *line) {
    if (*line == '#') return true;
    char *rest = NULL;
    for (char *word = strtok_r(line, SEPARATORS, &rest); word; word = strtok_r(NULL, SEPARATORS, &rest))
        if (!take_word(in, word)) return false;
    return true;
}

static char *next_line(text_reader *reader) {
    char *line = text_line(reader);
    return line ? text_trim(line) : NULL;
}

static bool parse(parser *in) {
    char *line = next_line(in->reader);
    while (line && take_header_line(in, line)) line = next_line(in->reader);
    if (text_failed(in->reader) || !finish_header(in, line)) return false;
    while (line && take_values(in, line)) line = next_line(in->reader);
    if (text_failed(in->reader)) return false;
    uint64_t cells = in->grid->width * in->grid->height;
    if (in->count < cells)
        return text_fail(in->reader, "the file is truncated: it ends after %" PRIu64 " of %" PRIu64 " values",
                         in->count, cells);
    if (in->doubtful_line && !in->commas_are_decimal)
        return text_fail(in->reader,
                         "the comma of '%s' on line %" PRIu64
                         " may mark decimals or thousands; save the file with decimal points",
                         in->doubtful, in->doubtful_line);
    return true;
}

bool raster_read(text_reader *reader, raster *grid) {
    *grid = (raster){0};
    parser in = {.reader = reader, .grid = grid};
    if (parse(&in)) return true;
    free(grid->values);
    grid->values = NULL;
    return false;
}
