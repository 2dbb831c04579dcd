#include "base/hash.h"
#include "base/philox.h"

#include <Random123/philox.h>
#include <criterion/criterion.h>
#include <xxhash.h>

Test(hash, equals_libxxhash_at_every_length_and_split) {
    unsigned char bytes[200];
    for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (unsigned char)(i * 167 + 13);
    for (size_t size = 0; size <= sizeof bytes; size++) {
        cr_assert_eq(pdevs__hash_of(bytes, size), XXH64(bytes, size, 0));
        struct hash hash;
        pdevs__hash_start(&hash);
        pdevs__hash_add(&hash, bytes, size / 3);
        pdevs__hash_add(&hash, bytes + size / 3, size - size / 3);
        cr_assert_eq(pdevs__hash_value(&hash), XXH64(bytes, size, 0));
    }
}

Test(philox, equals_random123) {
    uint64_t counter[4] = {0, 1, UINT64_MAX, 3};
    for (uint64_t key = 0; key < 100; key++) {
        philox4x64_ctr_t expected =
            philox4x64_R(10, (philox4x64_ctr_t){{counter[0], counter[1], counter[2], counter[3]}},
                         (philox4x64_key_t){{key, ~key * 7}});
        philox(counter, key, ~key * 7);
        cr_assert_arr_eq(counter, expected.v, sizeof counter);
    }
}
