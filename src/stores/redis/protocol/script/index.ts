import { HOUSEKEEPING } from './housekeeping.js';
import { LEASES } from './leases.js';
import { META } from './meta.js';
import { RECORDS } from './records.js';
import { WRITES } from './writes.js';

const START = `
local META, TAGS = KEYS[1], KEYS[2]
local request = cjson.decode(ARGV[1])
local channel = request.channel .. ARGV[#ARGV]
local FORMAT, MAX_TAGS, RETENTION = '1', 50000, 30 * 86400000
local MAX_REPLY, LAST_RUN_TTL, MAX_TOUCHED = 1048576, 120000, 1024
local MAX_TTL_WITHOUT_SCAN = 3600000
local operations = {}

-- Redis does not say which command it has refused inside a script. So a handshake checks each one in advance.
-- In this list, K stands for a key and C for the channel.
local denied = ''
if request.checksPermissions and redis.acl_check_cmd then
  for command in string.gmatch('time hmget,K,f hgetall,K hset,K,f,v hsetnx,K,f,v hdel,K,f del,K unlink,K type,K '
    .. 'pttl,K pexpire,K,1 zadd,K,1,m zscore,K,m zcard,K zpopmin,K scan,0 publish,C,m', '%S+') do
    local words = {}
    for word in string.gmatch(command, '[^,]+') do words[#words + 1] = ({ K = META, C = channel })[word] or word end
    -- The check throws for a command that has been renamed. That error is reported where the command is used.
    local isKnown, isAllowed = pcall(redis.acl_check_cmd, unpack(words))
    if isKnown and not isAllowed then denied = denied .. ' +' .. words[1] end
  end
  denied = string.gsub(denied, 'publish', 'publish &' .. string.gsub(channel, '%%', '%%%%'))
  if string.find(denied, '+time') or string.find(denied, '+hmget') then
    return redis.error_reply('NOPERM ;' .. denied)
  end
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
`;

const RUN = `
-- If Redis lacks a run that it has acknowledged, a failover has lost it. The sender must replay it first.
if request.expected and lastRun < request.expected then return { now, 'lostWrites', lastRun, ageOfMeta() } end
-- A client can send a run late or twice. Its writes are then skipped, since they could undo later ones.
local isRepeat = request.number and request.number <= lastRun

local replies = { now, 'done' }
for index, operation in ipairs(request.operations) do
  local at = operation.keys
  replies[index + 2] = isRepeat and operation.write and { 'repeated' }
    or { operations[operation.type](operation, at and KEYS[at], at and KEYS[at + 1]) }
end

if request.number and not isRepeat then saveLastRun() end
finishMeta()
if meta.cursor then replies[2] = 'scanning' end
return replies
`;

/** Every change to Redis is part of one run of this script, and so atomic. docs/redis-protocol.md describes it. */
export const SCRIPT: string = START + META + RECORDS + LEASES + WRITES + HOUSEKEEPING + RUN;
