/** Markup that is safe to send. Only `html` makes it. */
class Markup {
  constructor(readonly text: string) {}
}

export type { Markup };

/** `false` and `undefined` add nothing, which suits conditions. */
export type Content = Markup | string | number | false | undefined | Content[];

/** The characters of markup, and the invisible ones: controls, and those that turn the direction of the text. */
const SPECIAL = /[&<>"'\p{Cc}\p{Bidi_Control}]/gu;

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  return `&<>"'`.includes(character) ? `&#${code};` : `\\u${code.toString(16).padStart(4, '0')}`;
}

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false || content === undefined ? '' : String(content).replace(SPECIAL, escaped);
}

/** A template in which every value stays text, unless it is the result of another such template. */
export const html = (parts: TemplateStringsArray, ...contents: Content[]): Markup =>
  new Markup(parts.reduce((text, part, index) => text + render(contents[index - 1]) + part));
