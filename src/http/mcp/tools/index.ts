import type { Tool } from '../tool.js';
import { readAttachment } from './attachment.js';
import { readConversation } from './conversation.js';
import { searchMail } from './search.js';
import { file, reply, send } from './writing.js';

export const tools: Record<string, Tool> = {
  search_mail: searchMail,
  read_conversation: readConversation,
  read_attachment: readAttachment,
  reply,
  send,
  file,
};

export const toolNames = Object.keys(tools);
