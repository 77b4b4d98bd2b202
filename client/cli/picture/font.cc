#include "client/cli/picture/font.h"

#include <freetype/freetype.h>

#include "client/cli/formats/failure.h"
#include "client/cli/formats/text_tools.h"

// A minimal system has no fonts.
asm(".pushsection .rodata\n"
    "kLacunaFont: .incbin \"" LACUNA_FONT
    "\"\n"
    "1: .balign 4\n"
    "kLacunaFontBytes: .4byte 1b - kLacunaFont\n"
    ".popsection");
extern "C" const unsigned char kLacunaFont;
extern "C" const int kLacunaFontBytes;

namespace lacuna::cli {
namespace {

FT_Face Face() {
  static auto* const face = [] {
    FT_Library library = nullptr;
    FT_Face opened = nullptr;
    if (FT_Init_FreeType(&library) != 0 ||
        FT_New_Memory_Face(library, &kLacunaFont, kLacunaFontBytes, 0, &opened) != 0)
      Fail("cannot load the typeface");
    return opened;
  }();
  return face;
}

}  // namespace

double TraceText(std::string_view text, int size,
                 const std::function<void(int x, int y, double coverage)>& ink) {
  auto* const face = Face();
  FT_Set_Pixel_Sizes(face, 0, size);
  int pen = 0;
  while (!text.empty()) {
    if (FT_Load_Char(face, TakeCharacter(text), FT_LOAD_RENDER | FT_LOAD_TARGET_LIGHT) != 0)
      continue;
    const FT_GlyphSlotRec& glyph = *face->glyph;
    for (int y = 0; y < static_cast<int>(glyph.bitmap.rows); ++y) {
      for (int x = 0; x < static_cast<int>(glyph.bitmap.width); ++x)
        ink(pen + glyph.bitmap_left + x, y - glyph.bitmap_top,
            glyph.bitmap.buffer[y * glyph.bitmap.pitch + x] / 255.0);
    }
    pen += static_cast<int>(glyph.advance.x / 64);
  }
  return pen;
}

double TextWidth(std::string_view text, int size) {
  return TraceText(text, size, [](int /*x*/, int /*y*/, double /*coverage*/) {});
}

}  // namespace lacuna::cli
