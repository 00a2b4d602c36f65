#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>

namespace cbsim::engine {

/// Allocates large arrays in huge pages where Linux allows, as each task would else cost a TLB
/// miss.
template <class Value>
struct HugePages {
    using value_type = Value;

    static Value* allocate(std::size_t count) {
        const std::size_t unit = unit_for(count);
        const std::size_t bytes = (count * sizeof(Value) + unit - 1) / unit * unit;
        void* memory = ::operator new (bytes, std::align_val_t{unit});
        if (unit == kHugePage) {
            madvise(memory, bytes, MADV_HUGEPAGE);
        }
        return static_cast<Value*>(memory);
    }
    static void deallocate(Value* memory, std::size_t count) {
        ::operator delete (memory, std::align_val_t{unit_for(count)});
    }

    friend bool operator==(HugePages, HugePages) = default;

private:
    static constexpr std::size_t kHugePage = std::size_t{2} << 20U;

    static std::size_t unit_for(std::size_t count) {
        return count * sizeof(Value) > kHugePage / 2 ? kHugePage : alignof(Value);
    }
};

}  // namespace cbsim::engine
