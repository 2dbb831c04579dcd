#include "formats/binary.h"

#include <string.h>

#define SIGNATURE(bytes) bytes, sizeof(bytes) - 1
#define CONVERT "convert a grid with `gdal_translate -of AAIGrid FILE grid.asc`"
#define EXPORT "save a table as CSV"
#define TIFF "a TIFF or GeoTIFF; " CONVERT
#define NETCDF "a NetCDF file; " CONVERT ", or " EXPORT
#define GRIB "a GRIB file; " CONVERT
#define UNPACK "; unpack it first, since only gzip is read as it is"

/* No signature is a word that a title could start with. */
static const struct {
    const char *signature;
    size_t size;
    const char *description;
} formats[] = {
    {SIGNATURE("II*\0"), TIFF},
    {SIGNATURE("MM\0*"), TIFF},
    {SIGNATURE("II+\0"), TIFF},
    {SIGNATURE("MM\0+"), TIFF},
    {SIGNATURE("CDF\1"), NETCDF},
    {SIGNATURE("CDF\2"), NETCDF},
    {SIGNATURE("CDF\5"), NETCDF},
    {SIGNATURE("\x89HDF"), "an HDF5 or NetCDF-4 file; " CONVERT ", or " EXPORT},
    {SIGNATURE("\x0e\3\x13\1"), "an HDF4 file; " CONVERT},
    {SIGNATURE("GRIB\0"), GRIB},
    {SIGNATURE("GRIB\xff\xff"), GRIB},
    {SIGNATURE("EHFA_HEADER_TAG"), "an Erdas Imagine file; " CONVERT},
    {SIGNATURE("SQLite format 3\0"), "a GeoPackage or SQLite database; " CONVERT ", or " EXPORT},
    {SIGNATURE("\0\0\0\x0cjP  "), "a JPEG 2000 image; " CONVERT},
    {SIGNATURE("\x89PNG"), "a PNG picture; " CONVERT},
    {SIGNATURE("\xff\xd8\xff"), "a JPEG picture; " CONVERT},
    {SIGNATURE("\0\0\x27\x0a"), "a shapefile; make a grid of it with gdal_rasterize, then " CONVERT},
    {SIGNATURE("\x93NUMPY"), "a NumPy array; save it as text"},
    {SIGNATURE("PAR1\x15"), "a Parquet file; " EXPORT},
    {SIGNATURE("\xd0\xcf\x11\xe0"), "an Excel workbook or another Office file; " EXPORT},
    {SIGNATURE("PK\3\4"), "a zip archive or a workbook; unpack an archive first, or " EXPORT},
    {SIGNATURE("BZh91AY&SY"), "a bzip2 file" UNPACK},
    {SIGNATURE("\3757zXZ"), "an xz file" UNPACK},
    {SIGNATURE("\x28\xb5\x2f\xfd"), "a Zstandard file" UNPACK},
    {SIGNATURE("7z\xbc\xaf"), "a 7-Zip archive" UNPACK},
    {SIGNATURE("PDEVSCKP"), "a checkpoint; give it to --resume"},
};

const char *binary_describe(const void *bytes, size_t size) {
    for (size_t i = 0; i < sizeof formats / sizeof formats[0]; i++)
        if (size >= formats[i].size && memcmp(bytes, formats[i].signature, formats[i].size) == 0)
            return formats[i].description;
    return NULL;
}
