/** What mail clients write around a quote. Each field is a list of regular expressions, joined by `|`. */
interface Language {
  /** Opens an attribution, before its date. */
  on?: string;
  /** Closes an attribution. */
  wrote?: string;
  /** Stands inside an attribution, before the name or the date. */
  wroteInside?: string;
  /** Names the quoted message, as a banner above it. */
  original: string;
  /** The labels of a header block: from; date; to; subject. */
  labels: [from: string, date: string, to: string, subject: string];
  /** The labels of its other addresses, such as Cc and Reply-To. */
  copies?: string;
  /** Stands in those banners that only a forward has. */
  forwarded: string;
  /** The locales that name the months in a header block, separated by spaces. */
  locales: string;
  /** A device signature; `%` stands for the device or the app. */
  sentFrom: string;
}

// biome-ignore format: a table reads best with few lines for each language
const LANGUAGES: Language[] = [
  // English
  { on: 'on|at|in a message dated', wrote: 'wrote|writes|said|has written', wroteInside: 'wrote on|wrote in|said on',
    original: '(?:original|forwarded|reply|previous|quoted) (?:message|e-?mail|mail)(?: follows)?|original|begin forwarded message|forwarded (?:message from|by) .{1,150}',
    labels: ['from|sender', 'sent|date|sent on|sent at', 'to', 'subject|subj'],
    copies: 'cc|bcc|reply-to', forwarded: 'forwarded', locales: 'en',
    sentFrom: '(?:sent|typed|written) (?:from|via|with|using|on|by) %|sent (?:with|from) % secure email|get % for (?:ios|android|mac|windows)|from my %' },
  // German
  { on: 'am', wrote: 'geschrieben|schrieb|schreibt', wroteInside: 'schrieb',
    original: '(?:ursprüngliche|weitergeleitete|original)[ -]?(?:nachricht|mitteilung)|anfang der weitergeleiteten (?:nachricht|e.mail)|weitergeleitet von .{1,150}',
    labels: ['von|absender', 'gesendet|datum|gesendet am', 'an|empfänger', 'betreff|thema'],
    copies: 'kopie|antwort an', forwarded: 'weitergeleitet', locales: 'de',
    sentFrom: '(?:diese nachricht wurde )?(?:von|mit|über) % (?:gesendet|versendet|verschickt)|gesendet (?:von|mit|über) %|% herunterladen|% beziehen' },
  // French
  { on: 'le', wrote: 'a écrit|écrivait|écrit', wroteInside: 'a écrit le',
    original: "(?:message|e-?mail|mail|courriel) (?:d['’]origine|original|transféré|transmis|réexpédié|initial)|début du message (?:transféré|réexpédié)",
    labels: ['de|expéditeur', "envoyé|envoyé le|date|message du|date d['’]envoi", 'à|a|pour|destinataire', 'objet|sujet'],
    copies: 'copie à|répondre à', forwarded: 'transféré|transmis|réexpédié', locales: 'fr',
    sentFrom: '(?:envoyé|expédié) (?:de|depuis|à partir d.|avec|via) ?%|(?:télécharger|téléchargez|obtenir|obtenez) %|provenance : %' },
  // Spanish, Catalan, Galician
  { on: 'el|en|o|el dia|el día', wrote: 'escribió|escribio|va escriure|ha escrit|escribiu', wroteInside: 'del dia',
    original: 'mensaje (?:original|reenviado)|inicio del mensaje reenviado|missatge (?:original|reenviat)|mensaxe (?:orixinal|reenviada)|inici del missatge reenviat',
    labels: ['de|desde', 'enviado|enviado el|enviados|fecha|enviat|enviat el', 'para|per a', 'asunto|assumpte|tema'],
    forwarded: 'reenvia', locales: 'es ca gl',
    sentFrom: 'enviado (?:desde|de|con) %|(?:obtener|descarga|descargar) %|enviat des del? %' },
  // Portuguese
  { on: 'em|no dia|a|às|na', wrote: 'escreveu', wroteInside: 'escreveu',
    original: 'mensagem (?:original|encaminhada|reencaminhada)|início da mensagem (?:re)?encaminhada',
    labels: ['de', 'enviada|enviada em|enviadas|enviado em|data', 'para', 'assunto'],
    copies: 'responder a', forwarded: 'encaminhada', locales: 'pt',
    sentFrom: 'enviad[oa] (?:do|pelo|via|a partir do) %|(?:obter|baixe|baixar) %' },
  // Italian
  { on: 'il|il giorno|in data', wrote: 'ha scritto|scrive',
    original: 'messaggio (?:originale|inoltrato)|inizio (?:del )?messaggio inoltrato',
    labels: ['da|mittente', 'inviato|inviato il|data', 'a', 'oggetto|ogg'],
    copies: 'rispondi a', forwarded: 'inoltrato', locales: 'it',
    sentFrom: 'inviat[oa] (?:da|dal|dallo|con) %|(?:scarica|ottieni) %' },
  // Dutch
  { on: 'op', wrote: 'geschreven|schreef', wroteInside: 'schreef',
    original: '(?:oorspronkelijke?|originee?le?|doorgestuurd) bericht|begin doorgestuurd bericht',
    labels: ['van', 'verzonden|datum|verstuurd', 'aan', 'onderwerp'],
    copies: 'antwoord aan|kopie', forwarded: 'doorgestuurd', locales: 'nl',
    sentFrom: '(?:verstuurd|verzonden) (?:vanaf|vanuit|van|met|via) %|% downloaden' },
  // Danish, Norwegian, Swedish, Icelandic
  { on: 'den|d\\.|på|þann', wrote: 'skrev|skrev følgende|skrifaði', wroteInside: 'skrev|skreiv|skrifaði',
    original: '(?:oprindelig|original|videresendt|opprinnelig) (?:besked|meddelelse|melding|mail)|(?:ursprungligt |vidarebefordrat |original ?)(?:meddelande|mejl)|start på videresendt besked',
    labels: ['fra|från|frá', 'sendt|dato|skickat|datum|dagsetning', 'til|till', 'emne|ämne|efni|rubrik'],
    copies: 'kopi|kopia|svar til', forwarded: 'videresendt|vidarebefordrat', locales: 'da nb sv is',
    sentFrom: 'sendt (?:fra|med) %|skickat (?:från|med) %|(?:hent|få|hämta|skaffa|last ned) %' },
  // Finnish, Estonian
  { on: 'kontakt', wrote: 'kirjoitti|kirjutas', wroteInside: 'kirjoitti|kirjutas',
    original: '(?:alkuperäinen|välitetty|edelleenlähetetty) viesti(?: alkaa| / fwd\\.msg)?|algne (?:sõnum|kiri)|edastatud kiri',
    labels: ['lähettäjä|saatja', 'lähetetty|päivämäärä|päiväys|saadetud|kuupäev', 'vastaanottaja|adressaat|saaja', 'aihe|teema'],
    copies: 'kopio', forwarded: 'välitetty|edelleenlähetetty|edastatud', locales: 'fi et',
    sentFrom: 'lähetetty %|hanki %|saadetud %' },
  // Polish
  { on: 'w dniu|dnia', wrote: 'napisała?|pisze', wroteInside: 'napisała?|w dniu',
    original: 'wiadomość (?:oryginalna|przekazana)|(?:oryginalna|przekazana) wiadomość|(?:treść|początek) przekaz(?:yw)?anej wiadomości|wiadomość przesłana dalej',
    labels: ['od|nadawca', 'wysłano|wysłane|data', 'do|adresat', 'temat'],
    copies: 'dw', forwarded: 'przekaz|przesłana dalej', locales: 'pl',
    sentFrom: 'wysłan[eo] (?:z|ze|przez|za pomocą) %|(?:pobierz|uzyskaj) %' },
  // Czech, Slovak
  { on: 'dne|dňa', wrote: 'napsala?|napísala?|píše', wroteInside: 'napsala?|napísala?',
    original: '(?:původní|přeposlaná) (?:zpráva|e.?mail)|(?:pôvodná|preposlaná) správa|začátek přeposílané zprávy|začiatok preposlanej správy',
    labels: ['od', 'odesláno|odoslané|datum|dátum', 'komu|pre', 'předmět|predmet'],
    copies: 'kopie|kópia', forwarded: 'přepos|prepos', locales: 'cs sk',
    sentFrom: '(?:odesláno|odoslané) (?:z|ze|zo) %|získat %' },
  // Croatian, Serbian, Slovene
  { on: 'dana|dne|u|у|v', wrote: 'napisao|napisala?|napisao je|piše|написао|написао је', wroteInside: 'napisao|napisala?',
    original: '(?:izvorna|originalna|proslijeđena) poruka|započni proslijeđenu poruku|(?:izvirno|posredovano) sporočilo|(?:оригинална|прослеђена) порука|prosleđena poruka',
    labels: ['od|šalje|од|pošiljatelj', 'poslano|poslato|послато', 'prima|za|за', 'predmet|zadeva|naslov|наслов'],
    forwarded: 'proslijeđen|prosleđen|posredovano|прослеђен', locales: 'hr sr sr-Latn sl',
    sentFrom: '(?:poslano|poslato) (?:s|sa|iz|z) %' },
  // Hungarian
  { wrote: 'írta', wroteInside: 'ezt írta',
    original: '(?:eredeti|továbbított) (?:üzenet|levél)(?: kezdete)?',
    labels: ['feladó', 'elküldve|küldve|dátum', 'címzett', 'tárgy'],
    copies: 'másolat|másolatot kap', forwarded: 'továbbított', locales: 'hu',
    sentFrom: '% küldve|küldve %|% küldtem' },
  // Romanian
  { on: 'în|pe|la|în data de', wrote: 'a scris',
    original: '(?:începe )?mesaj(?:ul)? (?:original|redirec[țţ]ionat|ini[țţ]ial)',
    labels: ['de la|expeditor(?:ul)?', 'trimis|dată|data', 'către|catre|destinatar(?:ul)?', 'subiect(?:ul)?'],
    forwarded: 'redirec[țţ]ionat', locales: 'ro',
    sentFrom: 'trimis (?:de pe|din) %|obțineți %' },
  // Lithuanian, Latvian
  { wrote: 'rašė|parašė|rakstīja', wroteInside: 'rakstīja',
    original: '(?:pradinis|originalus|persiųstas) (?:laiškas|pranešimas)|(?:sākotnējais|pārsūtītais) ziņojums',
    labels: ['nuo|siuntėjas|no', 'išsiųsta|nosūtīts|datums', 'kam', 'tema|tēma'],
    copies: 'kopija', forwarded: 'persiųstas|pārsūtītais', locales: 'lt lv',
    sentFrom: 'i?š?siųsta iš %|(?:no)?sūtīts no %' },
  // Russian, Ukrainian, Bulgarian
  { on: 'в|на', wrote: 'написала?|писала?|пишет|пише|написав|написа', wroteInside: 'написала?|написав|писала?',
    original: '(?:исходное|пересылаемое|пересланное|перенаправленное) сообщение|начало переадресованного сообщения|(?:вихідне|оригінальне|переслане|перенаправлене) повідомлення|початок листа, що пересилається|(?:оригинално|препратено) (?:съобщение|писмо)',
    labels: ['от|от кого|отправитель|від|від кого', 'отправлено|дата|надіслано|відправлено|изпратено', 'кому|до', 'тема|относно'],
    copies: 'копия|копія', forwarded: 'перес[ыи]?ла|перенаправлен|переадресован|препратено', locales: 'ru uk bg',
    sentFrom: '(?:отправлено|надіслано|відправлено|изпратено) (?:с|со|из|з|із|от) %|(?:получить|скачайте|отримати) %' },
  // Greek
  { on: 'στις|την', wrote: 'έγραψε', wroteInside: 'έγραψε',
    original: '(?:αρχικό|προωθημένο) μήνυμα|αρχή προωθημένου μηνύματος',
    labels: ['από', 'στάλθηκε|εστάλη|ημερομηνία|αποστολή', 'προς', 'θέμα'],
    copies: 'κοιν\\.?', forwarded: 'προωθημένο', locales: 'el',
    sentFrom: '(?:στάλθηκε|εστάλη) από %' },
  // Turkish
  { wrote: 'yazdı|yazmış',
    original: '(?:orijinal|özgün|[iİ]letilen|[iİ]letilmiş|yönlendirilen) (?:mesaj|[iİ]leti)|[iİ]leti başlangıcı',
    labels: ['kimden|gönderen', 'gönderildi|gönderilen|tarih|gönderilme', 'kime|alıcı', 'konu'],
    copies: 'bilgi', forwarded: '[iİ]letil|yönlendirilen|[iİ]leti başlangıcı', locales: 'tr',
    sentFrom: '% gönderildi|% edinin' },
  // Hebrew
  { on: 'בתאריך|ב-', wrote: 'כתב|כתבה', wroteInside: 'מאת|כתב',
    original: 'הודעה (?:מקורית|שהועברה)',
    labels: ['מאת', 'נשלח|תאריך', 'אל', 'נושא'],
    copies: 'עותק', forwarded: 'שהועברה', locales: 'he',
    sentFrom: 'נשלח מ%' },
  // Arabic, Persian
  { on: 'في|بتاريخ|در تاریخ|در', wrote: 'كتب|نوشت|ما يلي', wroteInside: 'كتب|بواسطة',
    original: 'الرسالة الأصلية|رسالة (?:أصلية|معاد توجيهها|ممرّ?رة)|پیام اصلی',
    labels: ['من|از', 'تم الإرسال|التاريخ|تاريخ الإرسال|تاریخ|ارسال شده', 'إلى|به', 'الموضوع|موضوع'],
    copies: 'نسخة', forwarded: 'معاد توجيهها|ممرّ?رة', locales: 'ar',
    sentFrom: '(?:أُ?رسلت|مُ?رسل|تم الإرسال) من %' },
  // Hindi, Thai
  { on: 'ในวันที่|เมื่อ|เมื่อวันที่', wrote: 'ने लिखा|เขียนว่า|เขียน',
    original: '(?:मूल|अग्रेषित) संदेश|ข้อความ(?:ต้นฉบับ|เดิม|ที่ส่งต่อ)',
    labels: ['प्रेषक|จาก', 'भेजा गया|दिनांक|ส่ง|ส่งเมื่อ|วันที่', 'प्रति|ถึง', 'विषय|เรื่อง|ชื่อเรื่อง'],
    forwarded: 'अग्रेषित|ส่งต่อ', locales: 'hi th',
    sentFrom: '% से भेजा गया|ส่งจาก ?%' },
  // Vietnamese, Indonesian, Malay
  { on: 'vào|vào ngày|ngày|pada|pada tanggal', wrote: 'đã viết|viết|menulis',
    original: '(?:thư|tin nhắn) (?:gốc|(?:đã |được )?chuyển tiếp)|pesan (?:asli|yang diteruskan)|mesej asal',
    labels: ['từ|dari|daripada', 'đã gửi|gửi|ngày|dikirim|terkirim|tanggal|tarikh', 'đến|tới|kepada|ke', 'chủ đề|tiêu đề|subjek|perihal'],
    forwarded: 'chuyển tiếp|diteruskan', locales: 'vi id ms',
    sentFrom: '(?:được |đã )?gửi từ %|(?:dikirim|terkirim|dihantar) dari(?:pada)? %' },
  // Chinese
  { on: '在|於|于', wrote: '写道|寫道',
    original: '(?:原始|转发|轉寄|回复的原|转发的)(?:邮件|郵件|訊息|消息)(?:信息)?|原邮件|下面是被转发的邮件|開始轉寄郵件',
    labels: ['发件人|寄件者|寄件人|發件人', '发送时间|发送日期|日期|时间|寄件日期|傳送時間|已傳送', '收件人|收件者', '主题|主旨|主題'],
    copies: '抄送|副本', forwarded: '转发|轉寄', locales: 'zh',
    sentFrom: '(?:发自|来自|获取|取得) ?%|[從从]%(?:傳送|发送)' },
  // Japanese
  { wrote: 'のメール|のメッセージ|書きました',
    original: '(?:元の|オリジナル|転送された|転送)メッセージ|メッセージを転送',
    labels: ['差出人|送信者|送信元', '送信日時|日時|日付', '宛先', '件名'],
    forwarded: '転送', locales: 'ja',
    sentFrom: '%から送信(?:されました)?|%を(?:入手|取得)' },
  // Korean
  { wrote: '작성|쓴 글|씀',
    original: '(?:원본|전달된) (?:메시지|메일|이메일)',
    labels: ['보낸 ?사람|발신자?', '보낸 ?날짜|날짜', '받는 ?사람|수신자?', '제목'],
    copies: '참조', forwarded: '전달된', locales: 'ko',
    sentFrom: '%에서 보(?:냄|냈습니다|낸 메일입니다)|% 다운로드' },
];

/** Opens an attribution that needs no date, such as `Quoting Ann <ann@example.com>:`. */
export const QUOTING =
  'quoting|excerpts from|thus spake|in article|in message|zitat von|citando|citeren|citerar|siterer|selon|cytowanie|wiadomość napisana przez|цитирую|missatge de';

/** What a device signature names. */
export const DEVICES =
  'i-?phon|ipad|ipod|android|blackberry|samsung|galaxy|huawei|xiaomi|xperia|nokia|pixel|nexus|htc|motorola|oneplus|kindle|macbook|my mac$|windows|' +
  'outlook|mail\\b|почт|yahoo|aol|proton|tuta|spark|sparrow|superhuman|mailspring|mailbird|boxer|thunderbird|gmx|web\\.de|' +
  'phone|mobil|móvil|móvel|celular|cellulare|portable|tablet|tele[fp]h?[oó]n|teléfono|téléphone|device|handy|puhelim|' +
  'телефон|смартфон|устройств|手机|手機|邮箱|邮件|スマートフォン|갤럭시|هاتف';

/** What a help desk asks at the top of its mail; all below it is history. */
export const REPLY_ABOVE =
  '(?:please )?(?:(?:type|write|enter) your (?:reply|response)|reply|respond|write) above this line|(?:please )?do not (?:write|reply|edit) below this line';

export const LOCALES = LANGUAGES.flatMap(({ locales }) => locales.split(' '));

/** One field of every language, as the source of a regular expression. */
export function anyLanguage(field: (language: Language) => string | undefined): string {
  return `(?:${LANGUAGES.flatMap((language) => field(language) ?? []).join('|')})`;
}
