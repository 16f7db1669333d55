/** The part of the script that reads and writes records. */
export const RECORDS: string = `
local function hasTags()
  local kind = redis.call('TYPE', TAGS).ok
  if kind ~= 'zset' and kind ~= 'none' then redis.call('DEL', TAGS) end
  return kind == 'zset'
end

-- Whether one of the tags may have been invalidated after the sequence number since. If TAGS has lost that part of its
-- history, the answer is yes.
local function tagsInvalidated(tags, since)
  if tags == '' or since >= sequence then return false end
  if since < (tonumber(meta.forgotten) or 0) or not hasTags() then return true end
  for tag in string.gmatch(tags, '%S+') do
    local score = tonumber(redis.call('ZSCORE', TAGS, tag)) or 0
    if score > since and score <= sequence then return true end
  end
  return false
end

local function deadline(text)
  return text == 'never' and math.huge or tonumber(text)
end

local function readRecord(key)
  local format, epoch, id, since, storedAt, staleAt, expiresAt, tags, value, followsOptions = unpack(
    read(key, 'format', 'epoch', 'id', 'since', 'storedAt', 'staleAt', 'expiresAt', 'tags', 'value', 'followsOptions'))
  if epoch and epoch ~= meta.epoch then
    -- One void record suggests more. META may have been lost, or cleared by a release that does not scan.
    if not meta.cursor and isLongLived(key) then
      beginWrite()
      setMeta('cursor', '0')
    end
    return
  end
  local whole = format == FORMAT and epoch and id and value and tags and tonumber(since)
    and tonumber(storedAt) and deadline(staleAt) and deadline(expiresAt)
  if whole and now < deadline(expiresAt) and not tagsInvalidated(tags, tonumber(since)) then
    -- Each item of a reply costs the client time, so the small fields travel as one.
    local details = storedAt .. ' ' .. staleAt .. ' ' .. expiresAt .. ' ' .. (followsOptions or '0') .. ' ' .. tags
    return { id = id, storedAt = storedAt, staleAt = staleAt, details = details, value = value }
  end
end

-- Replaces the key's record with the operation's. Returns true if a record was deleted and none was written.
local function writeRecord(operation, key, isSuperseded)
  local record = operation.record
  -- Lifetimes count from when the request was sent, so time in transit does not lengthen them.
  local start = math.min(request.sentAt, now)
  local ttl = record and (record.expiresIn and start + record.expiresIn - now or RETENTION) or 0
  local hasRoom = beginWrite(ttl)
  local removed = redis.call('DEL', key) == 1
  if ttl <= 0 or not hasRoom then return removed end
  ensureEpoch(operation)
  redis.call('HSET', key, 'format', FORMAT, 'epoch', meta.epoch, 'id', operation.token, 'since', sequence,
    'storedAt', start - record.age,
    'staleAt', record.staleIn and start + record.staleIn or 'never',
    'expiresAt', record.expiresIn and start + record.expiresIn or 'never',
    'followsOptions', record.followsOptions and 1 or 0, 'tags', record.tags, 'value', ARGV[operation.value])
  if isSuperseded then redis.call('HSET', key, 'superseded', 1, 'staleAt', start - record.age) end
  redis.call('PEXPIRE', key, ttl)
  return false
end

local function publishRemoval(operation, key)
  noteInvalidated(string.sub(key, -64))
  local outcome, reason = publish(operation, 'invalidate')
  return outcome or (operation.record and isFull and 'full' or nil), reason
end
`;
