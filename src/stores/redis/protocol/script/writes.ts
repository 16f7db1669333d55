/** The script's operations for the helpers that write. */
export const WRITES: string = `
function operations.set(operation, RECORD, LEASE)
  -- A run this old may have been overtaken, and the proof of that may have expired. So it only invalidates.
  if now - request.sentAt > LAST_RUN_TTL then operation.record = nil end
  writeRecord(operation, RECORD)
  redis.call('DEL', LEASE)
  return publishRemoval(operation, RECORD)
end

function operations.invalidate(operation, RECORD, LEASE)
  beginWrite()
  redis.call('UNLINK', RECORD, LEASE)
  return publishRemoval(operation, RECORD)
end

function operations.markStale(operation, RECORD, LEASE)
  beginWrite()
  freeLease(LEASE)
  local record = readRecord(RECORD)
  if record then redis.call('HSET', RECORD, 'staleAt', record.storedAt) end
  return publish(operation, 'markStale')
end

function operations.invalidateTag(operation)
  beginWrite()
  for tag in string.gmatch(operation.tags, '%S+') do noteInvalidated(tag) end
  if meta.epoch then
    if not hasTags() then setMeta('forgotten', sequence) end
    sequence = sequence + 1
    setMeta('sequence', sequence)
    for tag in string.gmatch(operation.tags, '%S+') do redis.call('ZADD', TAGS, sequence, tag) end
    local excess = redis.call('ZCARD', TAGS) - MAX_TAGS
    if excess > 0 then
      local popped = redis.call('ZPOPMIN', TAGS, excess)
      local forgotten = math.min(tonumber(popped[#popped]), sequence)
      setMeta('forgotten', forgotten)
      -- The newest tags can have the lowest scores only if TAGS is left over from a lost META.
      if forgotten == sequence then redis.call('UNLINK', TAGS) end
    end
  end
  return publish(operation, 'invalidateTag')
end

function operations.clear(operation)
  endEpoch()
  noteInvalidated()
  return publish(operation, 'clear')
end

-- Every process reports a new version. Only the first report ends the epoch.
function operations.version(operation)
  if meta.version == operation.version then return 'unchanged' end
  local isChange = meta.version or not operation.first
  beginWrite()
  setMeta('version', operation.version)
  if not isChange then return 'unchanged' end
  endEpoch()
  noteInvalidated()
  return publish(operation, 'version')
end

function operations.publish(operation)
  return publish(operation, operation.kind)
end
`;
