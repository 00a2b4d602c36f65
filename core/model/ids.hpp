#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace cbsim {

/// A task's position in its scenario, from 0.
enum class TaskId : std::uint32_t {};
/// A position among its scenario's resources.
enum class ResourceId : std::uint32_t {};
enum class CpuId : std::uint32_t {};
/// A set of CPUs scheduled together: Linux's root domain.
enum class DomainId : std::uint32_t {};

template <class Id>
requires std::is_enum_v<Id>
constexpr std::size_t index_of(Id id) { return static_cast<std::size_t>(id); }

template <class Id>
requires std::is_enum_v<Id>
constexpr Id id_at(std::size_t index) { return static_cast<Id>(index); }

}  // namespace cbsim
