-- Makes the next probe of an account's paused transport due now.
--- @include transport
useTransportOf(ARGV[1])

local pause = readPause()
if not pause then return end
pause.nextProbeAt = math.min(pause.nextProbeAt, now)
writePause(pause)
call('SADD', prefix .. 'outboxes', ARGV[1])
