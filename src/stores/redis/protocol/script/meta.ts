/** The part of the script that keeps the state of a name, in the hash `META`. */
export const META: string = `
-- Reads fields of a hash. A key of another type is corrupt, and is deleted.
local function read(key, ...)
  local values = redis.pcall('HMGET', key, ...)
  if not values.err then return values end
  if not string.find(values.err, 'WRONGTYPE') then error(values) end
  redis.call('DEL', key)
  return {}
end

-- A record or lease is valid only while it carries the epoch in META. Losing META voids them all, which is safe.
local WRITER_FIELD = 'writer:' .. request.writer
local found = read(META, 'epoch', 'sequence', 'forgotten', 'born', 'cursor', 'version', WRITER_FIELD)
local meta = { epoch = found[1], forgotten = found[3], born = found[4], cursor = found[5], version = found[6] }
local sequence = tonumber(found[2]) or 0
-- The number of the last run with writes that Redis has had from this sender.
local lastRun = found[7] and tonumber(string.match(found[7], '^%d+')) or 0
-- The first release does not set born, so the other fields also show that META exists.
local isNew = not (meta.born or meta.epoch or found[2] or meta.version)
local isFull, keepFor, touched, isTouched

local function ageOfMeta()
  return isNew and 0 or now - (tonumber(meta.born) or 0)
end

local function setMeta(field, value)
  meta[field] = value
  if value then redis.call('HSET', META, field, value) else redis.call('HDEL', META, field) end
end

-- Must be called before every change. Keeps META for at least span, and returns whether Redis has room for more data.
-- A full Redis refuses only the first write of a script, and never a deletion. So HSETNX tests for room. If that fails,
-- an HDEL that deletes nothing becomes the first write, and invalidations can follow it.
local function beginWrite(span)
  if isFull == nil then
    local born = isNew and now or 0
    local reply = redis.pcall('HSETNX', META, 'born', born)
    isFull = type(reply) == 'table'
    if isFull then
      if not string.find(reply.err, 'OOM') then error(reply) end
      redis.call('HDEL', META, '')
      redis.call('HSETNX', META, 'born', born)
    end
    if isNew then
      redis.call('PEXPIRE', META, request.lease)
      -- The scores in TAGS refer to the sequence of a META that has been lost.
      redis.call('UNLINK', TAGS)
    end
  end
  keepFor = math.max(keepFor or request.lease, span or 0)
  return not isFull
end

local function ensureEpoch(operation)
  if not meta.epoch then
    setMeta('epoch', operation.token)
    if request.layout then setMeta('layout', request.layout) end
  end
  if operation.version and not meta.version then setMeta('version', operation.version) end
end

-- Notes a key or tag in the field touched, for processes that missed the message. A star there means everything.
local function noteInvalidated(digest)
  touched = touched or read(META, 'touched')[1] or ''
  if touched == '*' then return end
  local item = digest and string.sub(digest, 1, 8) .. ' '
  if item and string.find(touched, item, 1, true) then return end
  touched, isTouched = item and #touched < MAX_TOUCHED * #item and touched .. item or '*', true
end

-- A scan reads every key of the server, ours or not. That is worth it only for records that would stay for long.
local function isLongLived(key)
  local ttl = redis.call('PTTL', key)
  return ttl == -1 or ttl > MAX_TTL_WITHOUT_SCAN
end

-- Makes every record and lease void.
local function endEpoch()
  beginWrite()
  -- META lives as long as its last record. keepFor covers the records of this run.
  if meta.epoch and (keepFor > MAX_TTL_WITHOUT_SCAN or isLongLived(META)) then
    -- A scan that is under way goes on to its end, and another follows it.
    if meta.cursor and meta.cursor ~= '0' then setMeta('rescan', 1) else setMeta('cursor', '0') end
  end
  setMeta('epoch', false)
  redis.call('UNLINK', TAGS)
end

-- A sender's first run also deletes the fields of senders that have not written for a long time.
local function saveLastRun()
  beginWrite(LAST_RUN_TTL)
  if redis.call('HSET', META, WRITER_FIELD, request.number .. ' ' .. now) == 0 then return end
  local flat = redis.call('HGETALL', META)
  for index = 1, #flat, 2 do
    local savedAt = string.find(flat[index], '^writer:') and tonumber(string.match(flat[index + 1], '%d+$'))
    if savedAt and now - savedAt > LAST_RUN_TTL then redis.call('HDEL', META, flat[index]) end
  end
end

-- META and TAGS must outlive every record and lease, so their expiry is only ever extended.
local function finishMeta()
  if not keepFor then return end
  if isTouched then setMeta('touched', touched) end
  local span = math.max(keepFor, redis.call('PTTL', META))
  redis.call('PEXPIRE', META, span)
  redis.call('PEXPIRE', TAGS, span)
end

-- Returns an outcome and Redis's error if the message was refused. The change itself stands.
local function publish(operation, kind)
  local reply = operation.message and redis.pcall('PUBLISH', channel, kind .. ' ' .. operation.message)
  if type(reply) == 'table' then return 'unpublished', reply.err end
end
`;
