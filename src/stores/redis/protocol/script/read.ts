/**
 * A short script for the usual miss, since the main script takes Redis much longer to start. It returns a record that
 * is whole and of the current epoch, provided that no tag at all has been invalidated since a tagged one was written.
 * In every other case it returns nothing, and the main script decides.
 */
export const READ: string = `
local meta = redis.pcall('HMGET', KEYS[1], 'epoch', 'sequence', 'cursor')
if not meta[1] or meta[3] then return end
local format, epoch, since, tags, id, storedAt, staleAt, expiresAt, followsOptions, value = unpack(redis.pcall('HMGET',
  KEYS[2], 'format', 'epoch', 'since', 'tags', 'id', 'storedAt', 'staleAt', 'expiresAt', 'followsOptions', 'value'))
if format == '1' and epoch == meta[1] and id and storedAt and staleAt and expiresAt and value
  and (tags == '' or tags and since == (meta[2] or '0')) then
  local time = redis.call('TIME')
  return time[1] .. '|' .. time[2] .. '|' .. id .. '|'
    .. storedAt .. ' ' .. staleAt .. ' ' .. expiresAt .. ' ' .. (followsOptions or '0') .. ' ' .. tags .. '|' .. value
end
`;
