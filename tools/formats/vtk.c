#include "formats/vtk.h"

#include "formats/number.h"
#include "formats/quote.h"

#include <inttypes.h>
#include <string.h>

static void begin_file(FILE *file, const char *type) {
    (void)fprintf(file,
                  "<?xml version=\"1.0\"?>\n"
                  "<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n",
                  type, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian");
}

void vtk_begin_image(vtk_writer *out, FILE *file, const raster *grid, uint64_t layers, const char *shown) {
    *out = (vtk_writer){.file = file};
    char extent[80];
    (void)snprintf(extent, sizeof extent, "0 %" PRIu64 " 0 %" PRIu64 " 0 %" PRIu64, grid->width, grid->height,
                   layers > 1 ? layers : 0);
    begin_file(file, "ImageData");
    (void)fprintf(file, "<ImageData WholeExtent=\"%s\" Origin=\"%s %s 0\" Spacing=\"%s %s %s\">\n", extent,
                  number_format(grid->left).text, number_format(grid->bottom).text,
                  number_format(grid->cell_width).text, number_format(grid->cell_height).text,
                  number_format(layers > 1 ? grid->cell_width : 1).text);
    (void)fprintf(file, "<Piece Extent=\"%s\">\n<CellData Scalars=\"", extent);
    quote_xml(file, shown);
    (void)fputs("\">\n", file);
}

static void put_group(vtk_writer *out) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = (uint32_t)out->held[0] << 16 | (uint32_t)out->held[1] << 8 | out->held[2];
    for (size_t i = 0; i < 4; i++)
        (void)putc_unlocked(i <= out->held_count ? digits[bits >> (18 - 6 * i) & 63] : '=', out->file);
    memset(out->held, 0, sizeof out->held);
    out->held_count = 0;
}

void vtk_append(vtk_writer *out, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        out->held[out->held_count++] = ((const unsigned char *)bytes)[i];
        if (out->held_count == sizeof out->held) put_group(out);
    }
}

void vtk_begin_array(vtk_writer *out, const char *name, const char *type, uint64_t bytes) {
    (void)fprintf(out->file, "<DataArray type=\"%s\" format=\"binary\" Name=\"", type);
    quote_xml(out->file, name);
    (void)fputs("\">\n", out->file);
    vtk_append(out, &bytes, sizeof bytes);
}

void vtk_end_array(vtk_writer *out) {
    if (out->held_count > 0) put_group(out);
    (void)fputs("\n</DataArray>\n", out->file);
}

void vtk_end_image(vtk_writer *out) {
    (void)fputs("</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n", out->file);
}

void vtk_begin_collection(FILE *file) {
    begin_file(file, "Collection");
    (void)fputs("<Collection>\n", file);
}

void vtk_add_to_collection(FILE *file, double time, const char *name) {
    (void)fprintf(file, "<DataSet timestep=\"%s\" part=\"0\" file=\"", number_format(time).text);
    quote_xml(file, name);
    (void)fputs("\"/>\n", file);
}

void vtk_end_collection(FILE *file) {
    (void)fputs("</Collection>\n</VTKFile>\n", file);
}

const char *vtk_parse_collection_line(char *line, double *time) {
    char *timestep = strstr(line, " timestep=\"");
    char *name = strstr(line, " file=\"");
    if (!timestep || !name) return NULL;
    timestep = strchr(timestep, '"') + 1;
    name = strchr(name, '"') + 1;
    char *timestep_end = strchr(timestep, '"');
    char *name_end = strchr(name, '"');
    if (!timestep_end || !name_end) return NULL;
    *timestep_end = *name_end = '\0';
    return number_parse(timestep, time) ? name : NULL;
}
