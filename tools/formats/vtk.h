/* VTK's XML formats: an image of cells (.vti), and a collection that gives a series its times (.pvd). */
#ifndef FORMATS_VTK_H
#define FORMATS_VTK_H

#include "formats/raster.h"

typedef struct vtk_writer {
    FILE *file;
    unsigned char held[3]; /* bytes that wait for a whole group of base64 */
    size_t held_count;
} vtk_writer;

/* Uses the size and position of `grid`. `shown` names the array that ParaView shows first. */
void vtk_begin_image(vtk_writer *out, FILE *file, const raster *grid, uint64_t layers, const char *shown);
/* `type` is VTK's name, such as "Float64". Append exactly `bytes`, by layers, each with its south row first.
 */
void vtk_begin_array(vtk_writer *out, const char *name, const char *type, uint64_t bytes);
void vtk_append(vtk_writer *out, const void *bytes, size_t size);
void vtk_end_array(vtk_writer *out);
void vtk_end_image(vtk_writer *out);

void vtk_begin_collection(FILE *file);
void vtk_add_to_collection(FILE *file, double time, const char *name);
void vtk_end_collection(FILE *file);
/* Reads a line that vtk_add_to_collection wrote. Returns the name, still quoted and within `line`, or NULL.
 */
const char *vtk_parse_collection_line(char *line, double *time);

#endif
