/** The script's operations that no caller waits for. */
export const HOUSEKEEPING: string = `
-- Every run checks for lost writes, so a probe has nothing more to do.
function operations.probe() end

function operations.handshake()
  return 'handshake', denied, ageOfMeta(), read(META, 'touched')[1] or ''
end

-- Runs on the keys that the name has without partitions. Returns the number of partitions that another process uses, if
-- it differs from the sender's, and the token of the current layout.
function operations.register(operation)
  local count, layout = unpack(read(META, 'partitions', 'layout'))
  if operation.partitions == '1' then
    if count then
      endEpoch()
      setMeta('partitions', false)
    end
    return count or ''
  end
  local other = meta.epoch and '1' or count ~= operation.partitions and count
  if meta.epoch then endEpoch() end
  beginWrite(RETENTION)
  if other or not count or not layout then
    layout = not other and operation.seen or operation.token
    setMeta('partitions', operation.partitions)
    setMeta('layout', layout)
  end
  return other or '', layout
end

-- Records from an earlier layout have missed the writes that were made under other layouts since.
function operations.useLayout()
  if meta.epoch and read(META, 'layout')[1] ~= request.layout then endEpoch() end
end

-- One step of the scan for void records. One process scans at a time. If it stops for a second, another can continue.
function operations.scan()
  local sweeper, sweptAt, rescan = unpack(read(META, 'sweeper', 'sweptAt', 'rescan'))
  if not meta.cursor or (sweeper ~= request.writer and math.abs(now - (tonumber(sweptAt) or 0)) < 1000) then return end
  local pattern = string.gsub(string.sub(META, 1, -5), '%p', '\\\\%0') .. 'record:*'
  local step = redis.pcall('SCAN', tonumber(meta.cursor) and meta.cursor or 0, 'MATCH', pattern, 'COUNT', 400)
  beginWrite()
  if step.err then
    setMeta('cursor', false)
    return 'refused', step.err
  elseif step[1] ~= '0' then
    setMeta('cursor', step[1])
  else
    setMeta('cursor', rescan and '0')
    setMeta('rescan', false)
  end
  redis.call('HSET', META, 'sweeper', request.writer, 'sweptAt', now)
  local ids = {}
  for index, key in ipairs(step[2]) do ids[index] = string.sub(key, -64) end
  return 'found', table.concat(ids, ' ')
end

function operations.deleteIfVoid(operation, RECORD)
  local epoch = read(RECORD, 'epoch')[1]
  if epoch and epoch ~= meta.epoch then
    beginWrite()
    redis.call('UNLINK', RECORD)
  end
end
`;
