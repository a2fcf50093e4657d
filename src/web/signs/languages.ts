// The words of signing in and out, by language. They are hints: the judge relies on a page's structure first.
// Phrases are in lower case and divided by `|`. A `…` stands for up to 30 characters.

export interface Wording {
  /** The whole label of a link, a button or a page that signs in. */
  signIn: string;
  /** The whole label of one that signs out. */
  signOut: string;
  /** Part of the label of a button that goes on to the next step. */
  advance?: string;
  /** Part of the label of a button, or of a field's name, in a form that is for something else. */
  otherPurpose?: string;
  /** Part of a sentence that says that a login is needed. */
  demand?: string;
  /** Part of one that says that a login failed. */
  refused?: string;
  /** Part of one that says that a login waits for something. */
  waiting?: string;
}

export const LANGUAGES: Record<string, Wording> = {
  en: {
    signIn:
      'login|log in|log on|logon|signin|sign in|sign on|please log in|please sign in|log in with …|login with …|sign in with …|sign in via …|sign in using …|log in to …|sign in to …|log in or …|login or …|sign in or …|log in / …|login / …|sign in / …|continue with …',
    signOut: 'logout|log out|log off|logoff|signout|sign out|sign off|log me out|log out of …|sign out of …',
    advance: 'next|continue|proceed|verify|confirm',
    otherPurpose:
      'subscribe|newsletter|invite|search|find|filter|coupon|promo|save|update|apply|change|add|zip|postal|postcode',
    demand:
      'please log in|please login|please sign in|must log in|must sign in|must be logged in|must be signed in|need to log in|need to sign in|need to be logged in|need to be signed in|have to log in|have to sign in|login required|login is required|sign in required|authentication required|log in to continue|sign in to continue|log in to view|sign in to view|log in to see|sign in to see|log in to read|sign in to read|log in to access|sign in to access|your session…expired|your session…timed out|you are not logged in|you are not signed in',
    refused:
      'wrong…password|invalid…password|incorrect…password|bad…credentials|invalid…credentials|wrong…code|invalid…code|password…wrong|password…invalid|password…incorrect|login failed|sign in failed|authentication failed',
    waiting:
      'check your email|check your e mail|check your inbox|check your phone|approve…sign in|approve…login|approve…request|verify it…s you|verify your identity|verify you are human|signing you in|enter the …code|enter your …code|we sent|we…ve sent|we just sent|we texted|we emailed',
  },
  de: {
    signIn: 'anmelden|anmeldung|einloggen|anmelden mit …|mit … anmelden|anmelden / …',
    signOut: 'abmelden|ausloggen|abmeldung',
    advance: 'weiter|bestätigen|fortfahren',
    otherPurpose: 'speichern|ändern|suchen|suche|abonnieren|newsletter|plz',
    demand: 'anmeldung erforderlich|bitte melde…an|musst…anmelden|müssen…anmelden|sitzung…abgelaufen|nicht angemeldet',
    refused: 'falsche…passwort|passwort…falsch|ungültige…anmeldedaten|anmeldung fehlgeschlagen',
    waiting: 'bestätigen sie die anmeldung|code…gesendet',
  },
  fr: {
    signIn: "connexion|se connecter|connectez vous|s'identifier|se connecter avec …",
    signOut: 'déconnexion|se déconnecter|me déconnecter|déconnecter',
    advance: 'suivant|continuer|valider',
    otherPurpose: 'enregistrer|modifier|rechercher|abonner',
    demand: 'veuillez vous connecter|devez…connect…|connexion requise|connexion nécessaire|session…expiré…',
    refused: 'mot de passe…incorrect|identifiants…invalides',
  },
  es: {
    signIn: 'iniciar sesión|inicia sesión|inicio de sesión|acceder|ingresar|iniciar sesión con …',
    signOut: 'cerrar sesión|cerrar la sesión|desconectarse|salir',
    advance: 'siguiente|continuar|verificar',
    otherPurpose: 'guardar|cambiar|buscar|suscribirse',
    demand:
      'debe…iniciar sesión|necesita…iniciar sesión|inicia sesión para|inicie sesión para|sesión…expirado|sesión…caducado',
    refused: 'contraseña…incorrecta|contraseña…incorrectos',
  },
  pt: {
    signIn: 'entrar|iniciar sessão|fazer login|entrar com …',
    signOut: 'sair|terminar sessão|encerrar sessão',
    advance: 'próximo|avançar|continuar',
    otherPurpose: 'salvar|guardar|alterar|pesquisar',
    demand: 'faça login para|precisa…login|sessão…expirou',
    refused: 'senha…incorreta|senha…inválida',
  },
  it: {
    signIn: 'accedi|accesso|accedi con …',
    signOut: 'esci|disconnetti',
    advance: 'avanti|continua|conferma',
    otherPurpose: 'salva|modifica|cerca|iscriviti',
    demand: 'devi…accedere|accesso richiesto|accedi per|sessione…scaduta',
    refused: 'password…errata',
  },
  nl: {
    signIn: 'inloggen|aanmelden|inloggen met …',
    signOut: 'uitloggen|afmelden|log uit',
    advance: 'volgende|doorgaan',
    otherPurpose: 'opslaan|wijzigen|zoeken|nieuwsbrief',
    demand: 'moet…inloggen|log in om|sessie…verlopen',
    refused: 'wachtwoord…onjuist',
  },
  sv: {
    signIn: 'logga in|inloggning',
    signOut: 'logga ut',
    advance: 'nästa|fortsätt',
    otherPurpose: 'spara|sök',
    demand: 'måste…logga in',
  },
  da: { signIn: 'log ind|log på', signOut: 'log ud|log af', advance: 'næste|fortsæt', otherPurpose: 'gem|søg' },
  no: { signIn: 'logg inn|logg på', signOut: 'logg ut|logg av', advance: 'neste|fortsett', otherPurpose: 'lagre|søk' },
  fi: {
    signIn: 'kirjaudu|kirjaudu sisään',
    signOut: 'kirjaudu ulos',
    advance: 'seuraava|jatka',
    otherPurpose: 'tallenna|hae',
  },
  pl: {
    signIn: 'zaloguj|zaloguj się|logowanie',
    signOut: 'wyloguj|wyloguj się',
    advance: 'dalej|kontynuuj',
    otherPurpose: 'zapisz|zmień|szukaj',
    demand: 'musisz…zalogować|zaloguj się, aby',
  },
  cs: {
    signIn: 'přihlásit|přihlásit se|přihlášení',
    signOut: 'odhlásit|odhlásit se',
    advance: 'další|pokračovat',
    otherPurpose: 'uložit|hledat',
  },
  hu: {
    signIn: 'bejelentkezés|belépés',
    signOut: 'kijelentkezés|kilépés',
    advance: 'tovább',
    otherPurpose: 'mentés|keresés',
  },
  ro: {
    signIn: 'autentificare|conectare',
    signOut: 'deconectare',
    advance: 'continuă',
    otherPurpose: 'salvează|caută',
  },
  tr: {
    signIn: 'giriş|giriş yap|oturum aç',
    signOut: 'çıkış|çıkış yap|oturumu kapat',
    advance: 'devam',
    otherPurpose: 'kaydet|ara',
  },
  el: {
    signIn: 'σύνδεση|είσοδος',
    signOut: 'αποσύνδεση',
    advance: 'επόμενο|συνέχεια',
    otherPurpose: 'αποθήκευση|αναζήτηση',
  },
  ru: {
    signIn: 'войти|вход|авторизация|войти через …',
    signOut: 'выйти|выход',
    advance: 'далее|продолжить|подтвердить',
    otherPurpose: 'сохранить|изменить|найти|поиск|подписаться',
    demand: 'необходимо войти|необходимо авторизоваться|требуется авторизация|войдите, чтобы|сессия истекла',
    refused: 'неверный…пароль|неправильный…пароль',
  },
  uk: { signIn: 'увійти|вхід', signOut: 'вийти|вихід', advance: 'далі|продовжити', otherPurpose: 'зберегти|пошук' },
  ar: { signIn: 'تسجيل الدخول|دخول', signOut: 'تسجيل الخروج|خروج', advance: 'التالي|متابعة', otherPurpose: 'حفظ|بحث' },
  he: {
    signIn: 'התחברות|כניסה|כניסה לחשבון',
    signOut: 'התנתקות|התנתק|יציאה|יציאה מהחשבון',
    advance: 'הבא|המשך',
    otherPurpose: 'שמירה|חיפוש',
  },
  id: {
    signIn: 'masuk|masuk log',
    signOut: 'keluar|keluar log',
    advance: 'berikutnya|lanjutkan',
    otherPurpose: 'simpan|cari',
  },
  vi: { signIn: 'đăng nhập', signOut: 'đăng xuất', advance: 'tiếp theo|tiếp tục', otherPurpose: 'lưu|tìm kiếm' },
  ja: {
    signIn: 'ログイン|サインイン|…でログイン',
    signOut: 'ログアウト|サインアウト',
    advance: '次へ|続行|確認',
    otherPurpose: '保存|変更|検索',
    demand: 'ログインしてください|ログインが必要|ログインする必要',
    refused: 'パスワード…正しくありません|パスワード…間違',
  },
  zh: {
    signIn: '登录|登入|登錄',
    signOut: '退出|退出登录|登出|注销',
    advance: '下一步|继续|繼續',
    otherPurpose: '保存|儲存|修改|搜索|搜尋',
    demand: '请登录|请先登录|需要登录|請登入|請先登入',
    refused: '密码错误|密碼錯誤',
  },
  ko: {
    signIn: '로그인',
    signOut: '로그아웃',
    advance: '다음|계속',
    otherPurpose: '저장|변경|검색',
    demand: '로그인이 필요|로그인해 주세요|로그인해야',
  },
};
