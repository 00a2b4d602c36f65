#include "cbsim/sim/report/document.hpp"

#include "cbsim/sim/report/wording.hpp"

namespace cbsim {

std::string render(const Document& document) {
    std::string text = document.verdict + "\n\n" + document.title + '\n';
    for (const Document::Block& block : document.blocks) {
        if (const auto* line = std::get_if<std::string>(&block)) {
            text += *line + '\n';
        } else if (const auto* heading = std::get_if<Document::Heading>(&block)) {
            text += '\n' + heading->text + '\n';
        } else if (const auto* verbatim = std::get_if<Document::Verbatim>(&block)) {
            text += indented(verbatim->text, 2);
        } else if (const auto* table = std::get_if<Table>(&block)) {
            text += indented(render(*table), 2);
        }
    }
    return text;
}

}  // namespace cbsim
