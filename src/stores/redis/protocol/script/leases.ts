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

-- The updates of a key that overlap form a series, which the lease's hash numbers. Whatever deletes that hash ends the
-- series, and so fences them all. An update brings back what its claim was told, in the field seen.
local function readTicket(operation, key)
  local seen, series, number, epoch, since = string.match(operation.seen or '', '^(%S*) (%S+) (%d+) (%S+) (%d+)$')
  if not seen then return {} end
  local present, landed = unpack(read(key, 'series', 'landed'))
  return { seen = seen, number = number, since = tonumber(since), isOpen = series == present and epoch == meta.epoch,
    isOvertaken = series == present and tonumber(number) <= (tonumber(landed) or 0) }
end

-- Frees the key for the next load. The running updates may still commit.
local function freeLease(key)
  if read(key, 'series')[1] then redis.call('HDEL', key, 'token', 'firm', 'plain', 'awaited')
  else redis.call('DEL', key) end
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
  redis.call('HSETNX', LEASE, 'series', token)
  local number = (tonumber(read(LEASE, 'updates')[1]) or 0) + 1
  redis.call('HSET', LEASE, 'updates', number)
  local seen, series = read(RECORD, 'id')[1] or '', read(LEASE, 'series')[1]
  return 'lease', table.concat({ seen, series, number, meta.epoch, sequence }, ' ')
end

function operations.renew(operation, RECORD, LEASE)
  if not (ownLease(operation, LEASE) or readTicket(operation, LEASE).isOpen) then return 'lost' end
  beginWrite()
  redis.call('PEXPIRE', LEASE, request.lease)
end

function operations.release(operation, RECORD, LEASE)
  local lease = ownLease(operation, LEASE)
  if not lease then return end
  beginWrite()
  freeLease(LEASE)
  if lease.awaited then publish(operation, 'landed') end
end

function operations.commit(operation, RECORD, LEASE)
  local lease, ticket = ownLease(operation, LEASE), readTicket(operation, LEASE)
  if ticket.isOvertaken then return 'lost' end
  local record, update, outcome, reason = operation.record, operation.reason == 'update'
  local right = lease or (ticket.isOpen and ticket)
  if not right or (record and tagsInvalidated(record.tags, right.since)) then
    outcome = 'lost'
    if update then
      -- A record is newer than this update if a set or a holder of the lease has written it since the claim.
      local id, superseded = unpack(read(RECORD, 'id', 'superseded'))
      beginWrite()
      if not ticket.seen or id == ticket.seen or superseded then redis.call('UNLINK', RECORD) end
      publishRemoval(operation, RECORD)
    end
  elseif record and not update and not beginWrite() then
    -- The stale record stays, as a fallback for processes whose own load fails.
    outcome = 'full'
  elseif writeRecord(operation, RECORD, not lease) or update or operation.forced then
    outcome, reason = publishRemoval(operation, RECORD)
  end
  if lease then
    beginWrite()
    redis.call('DEL', LEASE)
    if lease.awaited then publish(operation, 'landed') end
  elseif right then
    redis.call('HSET', LEASE, 'landed', ticket.number)
  end
  return outcome, reason
end
`;
