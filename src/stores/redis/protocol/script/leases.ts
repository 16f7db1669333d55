/** The script's operations that decide who loads a key. */
export const LEASES: string = `
-- The bytes of values in this run's reply so far.
local replied = 0

local function readLease(key)
  local token, epoch, since, firm, plain, awaited =
    unpack(read(key, 'token', 'epoch', 'since', 'firm', 'plain', 'awaited'))
  local left = token and epoch and epoch == meta.epoch and tonumber(since) and redis.call('PTTL', key)
  if left and left > 0 then
    return { token = token, since = tonumber(since), left = left, awaited = awaited,
      plain = firm ~= '1' or plain == token }
  end
end

local function ownLease(operation, key)
  local lease = readLease(key)
  return lease and lease.token == operation.token and lease
end

local function endLease(operation, key, lease)
  beginWrite()
  redis.call('DEL', key)
  if lease.awaited then publish(operation, 'landed') end
end

function operations.claim(operation, RECORD, LEASE)
  local update, token = operation.reason == 'update', operation.token
  if not update then
    if replied > MAX_REPLY then return 'again' end
    local record = readRecord(RECORD)
    -- A miss takes any record. A refresh takes a fresh one, or one that was loaded since the claim began. The reader
    -- then judges it by its own options, and may ask again with its id as rejected.
    if record and record.id ~= operation.rejected and (operation.reason == 'miss' or now < deadline(record.staleAt)
      or (operation.seen and record.id ~= operation.seen)) then
      replied = replied + #record.value
      return 'record', record.id, record.details, record.value
    end
    local lease = readLease(LEASE)
    if lease and lease.token == token then return 'lease' end
    if lease then
      beginWrite()
      redis.call('HSET', LEASE, 'awaited', 1)
      return 'wait', record and record.id or '', lease.token, lease.left, lease.plain and 'plain' or ''
    end
  else
    -- An update takes the lease from any holder. Reading the key deletes it if it is not a hash.
    read(LEASE, 'token')
  end
  if not beginWrite() then return 'full' end
  ensureEpoch(operation)
  -- Without firm, the first release would take the lease away after any invalidateTag. The field plain lets a process
  -- that has waited too long commit under this token, which an update does not allow.
  redis.call('HSET', LEASE, 'token', token, 'epoch', meta.epoch, 'since', sequence, 'firm', 1,
    'plain', update and '' or token)
  redis.call('PEXPIRE', LEASE, request.lease)
  if not update then return 'lease' end
  publish(operation, 'fence')
  return 'lease', read(RECORD, 'id')[1] or ''
end

function operations.renew(operation, RECORD, LEASE)
  if not ownLease(operation, LEASE) then return 'lost' end
  beginWrite()
  redis.call('PEXPIRE', LEASE, request.lease)
end

function operations.release(operation, RECORD, LEASE)
  local lease = ownLease(operation, LEASE)
  if lease then endLease(operation, LEASE, lease) end
end

-- An update that cannot store its value has still outdated the old one. No later write need have removed that, since a
-- lease can also run out, or be lost with Redis's data. A record that the update's claim did not see is newer, and stays.
local function removeOutdated(operation, RECORD, LEASE)
  local lease = readLease(LEASE)
  -- While a later update runs, callers get the cached value. That update will replace it.
  if lease and not lease.plain and lease.token ~= operation.token then return end
  beginWrite()
  if not operation.seen or read(RECORD, 'id')[1] == operation.seen then redis.call('UNLINK', RECORD) end
  publishRemoval(operation, RECORD)
end

function operations.commit(operation, RECORD, LEASE)
  local lease = ownLease(operation, LEASE)
  local record, update, outcome, reason = operation.record, operation.reason == 'update'
  if not lease or (record and tagsInvalidated(record.tags, lease.since)) then
    outcome = 'lost'
    if update then removeOutdated(operation, RECORD, LEASE) end
  elseif record and not update and not beginWrite() then
    -- The stale record stays, as a fallback for processes whose own load fails.
    outcome = 'full'
  elseif writeRecord(operation, RECORD) or update then
    outcome, reason = publishRemoval(operation, RECORD)
  end
  if lease then endLease(operation, LEASE, lease) end
  return outcome, reason
end
`;
