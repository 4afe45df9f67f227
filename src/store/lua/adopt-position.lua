-- Moves the position in `mailbox` from the source `former` to `source`. `daemon` must have the lease on `source`, which
-- must have no position yet. Answers 0 and moves nothing if that is not so, or if another daemon is fetching `former`.
--- @include daemons
--- @include source-keys
local source, daemon, former, mailbox = unpack(ARGV, 2)
local from, to = positionKey(former), positionKey(source)

if call('HGET', leases, source) ~= daemon or call('HGET', from, 'mailbox') ~= mailbox then return 0 end
if call('HEXISTS', to, 'mailbox') == 1 then return 0 end
local holder = call('HGET', leases, former)
if holder and holder ~= daemon and isAlive(holder) then
  -- Both names read the same mailbox, so its health is copied. A rolling deployment then sees its new daemons ready.
  for _, fact in ipairs({'synced:', 'error:', 'warning:'}) do
    local value = call('HGET', health, fact .. former)
    call('HDEL', health, fact .. source)
    if value then call('HSET', health, fact .. source, value) end
  end
  return 0
end
call('RENAME', from, to)
-- This fences off a holder that only seems dead.
if holder ~= daemon then call('HSET', leases, former, '-') end
return 1
