import { swr } from 'swr-memo';
import { derived } from 'swr-memo/derived';

export const above = (source, options?) =>
  swr(
    derived([source], (key) => source(key)),
    options,
  );

export const never = () => new Promise(() => {});
