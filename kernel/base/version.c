#include <pdevs/base.h>

#define QUOTED(number) #number
#define TEXT_OF(number) QUOTED(number)

const char *pdevs_version(void) {
    return TEXT_OF(PDEVS_VERSION_MAJOR) "." TEXT_OF(PDEVS_VERSION_MINOR) "." TEXT_OF(PDEVS_VERSION_PATCH);
}
